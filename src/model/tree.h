/* What all the nodes of one image share. */
#pragma once

#include "base/charset.h"
#include "base/progress.h"
#include "image/content.h"
#include "image/image.h"
#include "model/node.h"
#include "model/part.h"
#include "model/reading.h"

struct tree {
    struct image *image;
    const struct reading *reading;
    struct charset *charset;
    struct content_namer *namer;
    struct progress *progress; /* for whole-volume work that a node starts; may be NULL */
    struct node root;
    unsigned builds; /* counts whole-volume work that is done, which may change what nodes say */
    unsigned misses; /* counts the times that a non-blocking reading has had to do without some */
    /* Kept for the kinds of other folders. The model never looks inside. */
    const struct tables *tables;
    struct trace *code;
};
