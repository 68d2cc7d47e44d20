AC_PREREQ([2.69])
AC_INIT([fatscope], [1.1.0])
AC_CONFIG_SRCDIR([ui/main.c])
AC_CONFIG_AUX_DIR([.build])
AC_CONFIG_HEADERS([config.h])
AM_INIT_AUTOMAKE([foreign subdir-objects tar-ustar -Wall])
AM_SILENT_RULES([yes])

AC_PROG_CC
AC_USE_SYSTEM_EXTENSIONS
AC_SYS_LARGEFILE
AC_CHECK_SIZEOF([time_t], [], [[#include <time.h>]])
AS_IF([test "$ac_cv_sizeof_time_t" -lt 8], [
    AC_DEFINE([_FILE_OFFSET_BITS], [64])
    AC_DEFINE([_TIME_BITS], [64], [FAT's dates go on to 2107. A 32-bit glibc has room for them if it is asked.])
])
AC_CANONICAL_HOST
AM_PROG_AR
AC_PROG_RANLIB
PKG_PROG_PKG_CONFIG

AC_ARG_ENABLE([werror], [AS_HELP_STRING([--enable-werror], [treat compiler warnings as errors])])
AS_IF([test "$enable_werror" = yes], [AC_SUBST([WERROR], [-Werror])])

PKG_CHECK_MODULES([CURSES], [ncursesw])
PKG_CHECK_MODULES([ZLIB], [zlib])
AC_CHECK_HEADER([magic.h], [], [AC_MSG_ERROR([libmagic's header is needed (Debian: libmagic-dev)])])
AC_SEARCH_LIBS([magic_open], [magic], [], [AC_MSG_ERROR([libmagic is needed])])
AC_SEARCH_LIBS([iconv_open], [iconv], [], [AC_MSG_ERROR([iconv is needed])])
AC_SEARCH_LIBS([pthread_create], [pthread])
AC_SEARCH_LIBS([dlopen], [dl])
AC_SEARCH_LIBS([forkpty], [util])

dnl What src/base/system.h uses beyond POSIX. A result that is given beforehand is not probed for.
AC_ARG_ENABLE([extensions],
    [AS_HELP_STRING([--disable-extensions], [use nothing of the system beyond POSIX])])
m4_define([EXTRA_HEADERS], [sys/inotify.h sys/personality.h sys/sendfile.h sys/sysmacros.h sys/vfs.h])
m4_define([EXTRA_FUNCTIONS], [copy_file_range fwrite_unlocked memmem sigtimedwait timegm])
m4_define([EXTRA_MACROS],
    [BLKSSZGET DIOCGMEDIASIZE DKIOCGETBLOCKCOUNT MADV_HUGEPAGE MADV_POPULATE_WRITE
     O_TMPFILE PTRACE_SEIZE SEEK_DATA])
AS_IF([test "$enable_extensions" = no], [
    m4_foreach_w([name], EXTRA_HEADERS, [AS_TR_SH([ac_cv_header_]name)=no
    ])
    m4_foreach_w([name], EXTRA_FUNCTIONS, [ac_cv_func_[]name=no
    ])
    m4_foreach_w([name], EXTRA_MACROS, [ac_cv_have_decl_[]name=no
    ])
])
AC_CHECK_HEADERS(EXTRA_HEADERS [sys/disk.h sys/mount.h sys/ptrace.h xlocale.h])
AC_CHECK_FUNCS(EXTRA_FUNCTIONS)
m4_foreach_w([name], EXTRA_MACROS, [AC_CHECK_DECLS(name, [], [], [[
#include <fcntl.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <unistd.h>
#ifdef HAVE_SYS_DISK_H
#include <sys/disk.h>
#elif defined HAVE_SYS_MOUNT_H
#include <sys/mount.h>
#endif
#ifdef HAVE_SYS_PTRACE_H
#include <sys/ptrace.h>
#endif
]])])
AC_CHECK_MEMBERS([struct stat.st_mtimespec])
AS_CASE([$host_os], [darwin*], [library_file='"lib%s.%u.dylib"'], [library_file='"lib%s.so.%u"'])
AC_DEFINE_UNQUOTED([LIBRARY_FILE_FORMAT], [$library_file], [A shared library's file, by its name and version.])

dnl OPTIONAL_LIBRARY(option, macro, what it gives, test that sets found=yes)
AC_DEFUN([OPTIONAL_LIBRARY], [
    AC_ARG_WITH([$1], [AS_HELP_STRING([--without-$1], [leave out $3])])
    found=no
    AS_IF([test "$with_$1" != no], [$4])
    AS_IF([test $found = yes], [built=1],
          [test "$with_$1" = yes], [AC_MSG_ERROR([$1 was asked for, but is not installed])],
          [built=0])
    AC_DEFINE_UNQUOTED([WITH_$2], [$built], [1 if there is support for $3, else 0.])
    features="$features
  $3: $found"
])

OPTIONAL_LIBRARY([libarchive], [LIBARCHIVE], [compressed images],
    [PKG_CHECK_MODULES([LIBARCHIVE], [libarchive >= 3.4], [found=yes], [found=no])])
OPTIONAL_LIBRARY([liblzma], [LIBLZMA], [xz files block by block],
    [PKG_CHECK_MODULES([LIBLZMA], [liblzma >= 5.4], [found=yes], [found=no])])
OPTIONAL_LIBRARY([libewf], [LIBEWF], [E01 files],
    [PKG_CHECK_MODULES([LIBEWF], [libewf], [found=yes], [found=no])])
OPTIONAL_LIBRARY([libdsk], [LIBDSK], [floppy dumps],
    [AC_CHECK_HEADER([libdsk.h], [found=yes], [], [[#include <stdio.h>]])])
OPTIONAL_LIBRARY([libnbd], [LIBNBD], [virtual disks],
    [PKG_CHECK_MODULES([LIBNBD], [libnbd >= 1.6], [found=yes], [found=no])])
OPTIONAL_LIBRARY([zydis], [ZYDIS], [disassembly],
    [AC_CHECK_HEADER([Zydis/Zydis.h],
        [AC_CHECK_LIB([Zydis], [ZydisDisassembleIntel], [found=yes; AC_SUBST([ZYDIS_LIBS], [-lZydis])])])])
OPTIONAL_LIBRARY([libdw], [LIBDW], [the writers of a byte],
    [AS_IF([test "$ac_cv_have_decl_PTRACE_SEIZE" = yes],
           [PKG_CHECK_MODULES([LIBDW], [libdw >= 0.188], [found=yes], [found=no])])])
AM_CONDITIONAL([TRACING], [test $found = yes])

library_folders=
for folder in `for module in libarchive liblzma libewf libnbd; do
        $PKG_CONFIG --libs-only-L $module 2>/dev/null; done` $LDFLAGS; do
    AS_CASE([$folder], [-L/*], [[library_folders=$library_folders:${folder#-L}]])
done
AC_DEFINE_UNQUOTED([LIBRARY_FOLDERS], ["$library_folders"], [Where the libraries that are loaded late were found.])

PKG_CHECK_MODULES([TESTING], [cmocka vterm jansson], [testing=yes], [testing=no])
AM_CONDITIONAL([TESTING], [test $testing = yes])

AC_CONFIG_FILES([Makefile])
AC_OUTPUT
AC_MSG_NOTICE([$features
  tests (cmocka, libvterm, Jansson): $testing])
