#include "common/options.h"

#include <getopt.h>
#include <strings.h>

#include "base/number.h"
#include "common/demo.h"
#include "diff/diff.h"
#include "disk/causes.h"
#include "disk/lenses.h"
#include "trace/shell.h"

#define FOR(command) (1U << COMMAND_##command)
#define EVERY ((1U << COMMAND_COUNT) - 1)
#define RUNNING (FOR(CHECK) | FOR(EXPLAIN) | FOR(BROWSE))

enum { FIRST_LONG = 256, OPERAND = 1, MAX_COPIES = 255 };

const struct command commands[COMMAND_COUNT] = {
    {"", "IMAGE", 1, 1, "browse the image", "--at cell:341 floppy.img"},
    {"info", "IMAGE", 1, 1, "partitions, volumes and geometry", "info card.img.xz"},
    {"ls", "IMAGE [PATH]", 1, 2, "list files", "ls -r --deleted card.img /DCIM"},
    {"cat", "IMAGE PATH", 2, 2, "write a file to standard output", "cat floppy.img /README.TXT"},
    {"extract", "IMAGE PATH DIR", 3, 3, "copy a file or a tree into DIR",
     "extract -p 1 pi.img.xz / boot"},
    {"chain", "IMAGE WHERE", 2, 2, "the fragments of a cluster chain",
     "chain floppy.img /KERNEL.BIN"},
    {"explain", "IMAGE WHERE", 2, 2, "what is here, and whose it is", "explain floppy.img 0x204"},
    {"dump", "IMAGE [WHERE]", 1, 2, "every node, down to the bit",
     "dump --depth 1 floppy.img boot"},
    {"check", "IMAGE...", 1, SIZE_MAX, "find faults, and name their cause",
     "check --strict build/*.img"},
    {"diff", "IMAGE OTHER", 2, 2, "differences as fields, cells and files",
     "diff --ignore mkfs.img mine.img"},
    {"find", "IMAGE PATTERN", 2, 2, "search names and content", "find --hex card.img 'EB ?? 90'"},
    {"scan", "IMAGE", 1, 1, "find volumes that no table names", "scan /dev/sdb"},
    {"set", "IMAGE WHERE=VALUE...", 2, SIZE_MAX, "change fields and cells; needs -o or --write",
     "set -o fixed.img floppy.img cell:5=end"},
};

const struct option_row option_rows[OPTION_COUNT] = {
    {"partition", 'p', "N", EVERY, "the volume in partition N, as fdisk numbers it"},
    {"offset", 0, "BYTES", EVERY, "the volume at this offset, whatever the tables say"},
    {"fat", 0, "BITS", EVERY, "read cells of 12, 16 or 32 bits"},
    {"codepage", 0, "N", EVERY, "the code page of short names (437)"},
    {"copy", 0, "N", EVERY, "read FAT copy N"},
    {"assume", 0, "CAUSE", EVERY, "read the image as its mistaken formatter meant it"},
    {"unpack-limit", 0, "SIZE", EVERY, "the most that an image may unpack to (64GiB)"},
    {"follow-references", 0, NULL, EVERY, "let a virtual disk open the files that it names"},
    {"raw", 0, NULL, EVERY, "open no container, and undo no wear levelling"},
    {"demo", 0, NULL, EVERY, "take the sample floppy for IMAGE"},
    {"json", 0, NULL, EVERY & ~(FOR(BROWSE) | FOR(CAT)), "print one JSON object per line"},
    {"at", 0, "WHERE", FOR(BROWSE), "start here"},
    {"against", 0, "OTHER", FOR(BROWSE), "mark the differences from OTHER"},
    {"no-mouse", 0, NULL, FOR(BROWSE), "leave the mouse to the terminal"},
    {"no-watch", 0, NULL, FOR(BROWSE), "do not reload when the file changes"},
    {"recursive", 'r', NULL, FOR(LS), "list subfolders too"},
    {"deleted", 0, NULL, FOR(LS) | FOR(CAT) | FOR(EXTRACT), "include deleted files and lost+found"},
    {"force", 0, NULL, FOR(EXTRACT) | FOR(SET), "replace files that exist"},
    {"depth", 0, "N", FOR(DUMP), "go only N levels down"},
    {"read-as", 0, "WHAT", FOR(DUMP) | FOR(EXPLAIN),
     "take WHERE for: boot mbr directory fat12 fat16 fat32"},
    {"strict", 0, NULL, FOR(CHECK), "fail on warnings too"},
    {"all", 0, NULL, FOR(CHECK), "unfold repeats and consequences"},
    {"expect", 0, "DIR", FOR(CHECK) | FOR(BROWSE),
     "compare the volume with the tree that went into it"},
    {"run", 0, "COMMAND", RUNNING, "make IMAGE with this, and name the lines that wrote it"},
    {"time-limit", 0, "SECONDS", RUNNING, "for each run of that command (60)"},
    {"ignore", 0, "[KINDS]", FOR(DIFF) | FOR(BROWSE),
     "leave out times, serial, oem, boot-code, free (all)"},
    {"hex", 0, NULL, FOR(FIND), "PATTERN is hex bytes, with ?? for any"},
    {"names", 0, NULL, FOR(FIND), "search names only"},
    {"text", 0, NULL, FOR(FIND), "search content only"},
    {"ignore-case", 'i', NULL, FOR(FIND), "ignore the case of ASCII letters in content"},
    {"output", 'o', "COPY", FOR(SET), "write a changed copy"},
    {"write", 0, NULL, FOR(SET) | FOR(BROWSE), "allow writing to the image, after an undo file"},
    {"undo", 0, "FILE", FOR(SET), "put back the bytes of an undo file, in place of WHERE=VALUE"},
    {"checksums", 0, NULL, FOR(SET), "renew exFAT's checksums over the changed bytes"},
    {"help", 'h', NULL, EVERY, "show this, or a command's own help"},
    {"version", 0, NULL, EVERY, "show the version, and what this build can open"},
};

static struct word known_codepages(void)
{
    static const unsigned common[] = {437, 850, 852, 866, 932, 936, 1252};
    struct word known = {""};
    for (size_t i = 0; i < COUNT_OF(common); i++)
        if (charset_exists(common[i]))
            APPEND(known.s, "%s %u", *known.s ? "," : "", common[i]);
    return known;
}

static bool read_number(enum option_id id, const char *text, const char *prefix, uint64_t *number,
                        struct error *error)
{
    static const struct {
        uint64_t least, most;
        const char *forms;
    } limits[OPTION_COUNT] = {
        [OPTION_PARTITION] = {1, UINT16_MAX,
                              "a partition's number, from 1, as fatscope info lists them"},
        [OPTION_OFFSET] = {0, IMAGE_MAX_BYTES - 1, "a count of bytes, like " NUMBER_FORMS},
        [OPTION_FAT] = {12, 32, "12, 16 or 32"},
        [OPTION_CODEPAGE] = {1, UINT16_MAX,
                             "the number of a code page that this system's iconv knows, such as"},
        [OPTION_COPY] = {1, MAX_COPIES, "the number of a FAT copy, from 1"},
        [OPTION_UNPACK_LIMIT] = {1, IMAGE_MAX_BYTES, "a size, like 500MiB or 2TiB"},
        [OPTION_DEPTH] = {0, UINT16_MAX, "a count of levels, from 0"},
        [OPTION_TIME_LIMIT] = {1, INT32_MAX, "a whole number of seconds, from 1"},
    };
    const char *digits =
        text + (strncasecmp(text, prefix, strlen(prefix)) == 0 ? strlen(prefix) : 0);
    bool good = number_parse(digits, number) && *number >= limits[id].least &&
                *number <= limits[id].most &&
                (id != OPTION_FAT || *number == 12 || *number == 16 || *number == 32) &&
                (id != OPTION_CODEPAGE || charset_exists((unsigned)*number));
    return good || fail(error, "--%s cannot be \"%s\"; it takes %s%s", option_rows[id].name, text,
                        limits[id].forms, id == OPTION_CODEPAGE ? known_codepages().s : "");
}

bool options_set_reading(struct reading *reading, enum option_id id, const char *text,
                         struct error *error)
{
    const struct {
        const char *prefix; /* that may stand before the number */
        unsigned *value;
    } targets[] = {[OPTION_PARTITION] = {"p", &reading->partition},
                   [OPTION_OFFSET] = {""},
                   [OPTION_FAT] = {"fat", &reading->fat_bits},
                   [OPTION_CODEPAGE] = {"cp", &reading->codepage},
                   [OPTION_COPY] = {"fat", &reading->copy}};
    uint64_t number = 0;
    assert(id <= OPTION_ASSUME);
    if (id == OPTION_ASSUME)
        return cause_parse(text, &reading->assume, error);
    if (!read_number(id, text, targets[id].prefix, &number, error))
        return false;
    if (id == OPTION_OFFSET) {
        reading->has_offset = true;
        reading->offset = number;
    } else {
        *targets[id].value = (unsigned)number;
    }
    return true;
}

static bool take_option(struct options *options, enum option_id id, const char *text,
                        struct error *error)
{
    const char *given = options->given[id] = text ? text : "";
    options->open.follow_references |= id == OPTION_FOLLOW;
    options->open.raw |= id == OPTION_RAW;
    if (id <= OPTION_ASSUME)
        return options_set_reading(&options->reading, id, given, error);
    if (id == OPTION_READ_AS)
        return (options->lens = lens_find(given, error));
    if (id == OPTION_UNPACK_LIMIT)
        return read_number(id, given, "", &options->open.unpack_limit, error);
    if (id == OPTION_DEPTH || id == OPTION_TIME_LIMIT)
        return read_number(id, given, "",
                           id == OPTION_DEPTH ? &options->depth : &options->time_limit, error);
    return id != OPTION_IGNORE || diff_parse_ignore(text ? text : "all", &options->ignore, error);
}

static void describe_for_getopt(struct option *longs, char *shorts, size_t size)
{
    text_put(shorts, size, "-:");
    for (int id = 0; id < OPTION_COUNT; id++) {
        const struct option_row *row = &option_rows[id];
        int argument = row->argument ? required_argument : no_argument;
        if (row->argument && *row->argument == '[')
            argument = optional_argument;
        longs[id] = (struct option){row->name, argument, NULL, FIRST_LONG + id};
        if (row->letter)
            text_put_more(shorts, size, "%c%s", row->letter, row->argument ? ":" : "");
    }
}

static enum option_id id_of(int code)
{
    enum option_id id = 0;
    while (id < OPTION_COUNT && code != FIRST_LONG + (int)id &&
           (!code || code != option_rows[id].letter))
        id++;
    return id;
}

static bool read_arguments(struct options *options, int count, char **arguments,
                           struct error *error)
{
    struct option longs[OPTION_COUNT + 1] = {0};
    char shorts[2 * OPTION_COUNT];
    describe_for_getopt(longs, shorts, sizeof shorts);
    optind = 0;
    for (int code; (code = getopt_long(count, arguments, shorts, longs, NULL)) != -1;) {
        const char *text = optarg;
        unsigned kinds = 0;
        enum option_id id = id_of(code == ':' || code == '?' ? optopt : code);
        if (code == OPERAND) {
            VEC_PUSH(options->operands, text);
            continue;
        }
        if (id == OPTION_COUNT)
            return fail(error, "there is no option %s; see fatscope --help",
                        optopt ? word_of("-%c", optopt).s : arguments[optind - 1]);
        if (code == ':' || code == '?')
            return fail(error, "--%s %s %s", option_rows[id].name, code == ':' ? "needs" : "takes",
                        code == ':' ? option_rows[id].argument : "no value");
        /* "--ignore times" is taken as "--ignore=times". */
        if (id == OPTION_IGNORE && !text && optind < count &&
            diff_parse_ignore(arguments[optind], &kinds, error))
            text = arguments[optind++];
        if (!take_option(options, id, text, error))
            return false;
    }
    for (; optind < count; optind++)
        VEC_PUSH(options->operands, arguments[optind]);
    return true;
}

/* Removes the first operand if it is this word. */
static bool take_word(struct options *options, const char *word)
{
    if (!options->operands.count || strcmp(options->operands.at[0], word) != 0)
        return false;
    memmove((void *)options->operands.at, (void *)(options->operands.at + 1),
            --options->operands.count * sizeof *options->operands.at);
    return true;
}

static bool check_running(const struct options *options, struct error *error)
{
    const char *command = options->given[OPTION_RUN];
    if (!command)
        return !options->given[OPTION_TIME_LIMIT] || fail(error, "--time-limit needs --run");
    if (!command[strspn(command, " \t\n")])
        return fail(error, "--run needs the command that makes the image");
    if (options->given[OPTION_DEMO] || strcmp(options->operands.at[0], "-") == 0 ||
        (options->command == COMMAND_CHECK && options->operands.count > 1))
        return fail(error, "with --run, name the one file that the command makes; and put the "
                           "command in quotes");
    return true;
}

static bool check_usage(const struct options *options, struct error *error)
{
    const struct command *command = &commands[options->command];
    size_t count = options->operands.count;
    if (!options->command && count > 1)
        return fail(error,
                    "\"%s\" is no command, and the browser takes one image; see fatscope --help",
                    options->operands.at[0]);
    for (enum option_id id = 0; id < OPTION_COUNT; id++)
        if (options->given[id] && !(option_rows[id].commands >> options->command & 1))
            return fail(error, "%s does not take --%s; see fatscope %s%s--help",
                        options->command ? command->name : "the browser", option_rows[id].name,
                        command->name, options->command ? " " : "");
    if (!options->command && !count)
        return fail(error,
                    "name an image, or try fatscope --demo; fatscope --help lists the commands");
    if (options->given[OPTION_UNDO] && count != 1)
        return fail(error, "usage: fatscope set --write --undo FILE IMAGE");
    if (!options->given[OPTION_UNDO] && (count < command->least || count > command->most))
        return fail(error, "usage: fatscope %s %s", command->name, command->operands);
    if (options->given[OPTION_READ_AS] && count < 2)
        return fail(error, "--read-as needs WHERE, the place at which the bytes start");
    if (options->given[OPTION_PARTITION] && options->given[OPTION_OFFSET])
        return fail(error, "give -p or --offset, not both: each chooses the volume");
    if (options->given[OPTION_DEMO] && options->given[OPTION_WRITE])
        return fail(error, "the sample floppy is not to be written in place; save a copy of it");
    return check_running(options, error);
}

bool options_parse(struct options *options, int count, char **arguments, struct error *error)
{
    *options = (struct options){.depth = UINT16_MAX, .time_limit = SHELL_DEFAULT_SECONDS};
    if (!read_arguments(options, count, arguments, error))
        return false;
    if (take_word(options, "help"))
        options->given[OPTION_HELP] = "";
    for (enum command_id id = COMMAND_INFO; id < COMMAND_COUNT && !options->command; id++)
        if (take_word(options, commands[id].name))
            options->command = id;
    if (options->given[OPTION_HELP] || options->given[OPTION_VERSION])
        return true;
    if (options->given[OPTION_DEMO]) {
        VEC_PUSH(options->operands, NULL);
        memmove((void *)(options->operands.at + 1), (void *)options->operands.at,
                (options->operands.count - 1) * sizeof *options->operands.at);
        options->operands.at[0] = DEMO_NAME;
    }
    return check_usage(options, error);
}

bool options_is_demo(const struct options *options, const char *operand)
{
    return options->given[OPTION_DEMO] && operand == options->operands.at[0];
}
