AC_PREREQ([2.69])
AC_INIT([fatscope], [1.0.0])
AC_CONFIG_SRCDIR([ui/main.c])
AC_CONFIG_AUX_DIR([.build])
AC_CONFIG_HEADERS([config.h])
AM_INIT_AUTOMAKE([foreign subdir-objects tar-ustar -Wall])
AM_SILENT_RULES([yes])

AC_PROG_CC
AC_USE_SYSTEM_EXTENSIONS
AC_SYS_LARGEFILE
AM_PROG_AR
AC_PROG_RANLIB
PKG_PROG_PKG_CONFIG

AC_ARG_ENABLE([werror], [AS_HELP_STRING([--enable-werror], [treat compiler warnings as errors])])
AS_IF([test "$enable_werror" = yes], [AC_SUBST([WERROR], [-Werror])])

PKG_CHECK_MODULES([CURSES], [ncursesw])
PKG_CHECK_MODULES([JANSSON], [jansson])
PKG_CHECK_MODULES([ZLIB], [zlib])
AC_CHECK_HEADER([magic.h], [], [AC_MSG_ERROR([libmagic's header is needed (Debian: libmagic-dev)])])
AC_SEARCH_LIBS([magic_open], [magic], [], [AC_MSG_ERROR([libmagic is needed])])
AC_SEARCH_LIBS([iconv_open], [iconv], [], [AC_MSG_ERROR([iconv is needed])])
AC_SEARCH_LIBS([pthread_create], [pthread])
AC_SEARCH_LIBS([dlopen], [dl])
AC_SEARCH_LIBS([forkpty], [util])
AC_CHECK_HEADERS([sys/personality.h])
AC_CHECK_FUNCS([sigtimedwait])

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
    [AC_CHECK_DECL([PTRACE_SEIZE], [PKG_CHECK_MODULES([LIBDW], [libdw >= 0.188], [found=yes], [found=no])],
                   [], [[#include <sys/ptrace.h>]])])
AM_CONDITIONAL([TRACING], [test $found = yes])

PKG_CHECK_MODULES([TESTING], [cmocka vterm], [testing=yes], [testing=no])
AM_CONDITIONAL([TESTING], [test $testing = yes])

AC_CONFIG_FILES([Makefile])
AC_OUTPUT
AC_MSG_NOTICE([$features
  tests (cmocka, libvterm): $testing])
