WARNINGS = -Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wformat=2 -Wwrite-strings -Wcast-qual \
	-Wmissing-prototypes -Wstrict-prototypes -Wundef -Wvla \
	-Wno-sign-conversion -Wno-missing-field-initializers

AM_CFLAGS = -std=c11 $(WARNINGS) $(WERROR)
AM_CPPFLAGS = -include config.h -I$(srcdir)/src -I$(srcdir)/ui -I$(srcdir)/tests \
	-DSOURCE_DIR='"$(abs_srcdir)"' -DBUILD_DIR='"$(abs_builddir)"' $(TESTING_CFLAGS) \
	$(CURSES_CFLAGS) $(ZLIB_CFLAGS) $(LIBARCHIVE_CFLAGS) $(LIBNBD_CFLAGS) \
	$(LIBDW_CFLAGS) $(LIBLZMA_CFLAGS) $(LIBEWF_CFLAGS)
CORE_LIBS = libfatscope.a $(ZLIB_LIBS) $(ZYDIS_LIBS)
LDADD = tests/libsupport.a $(CORE_LIBS) $(TESTING_LIBS)
ARFLAGS = cr

bin_PROGRAMS = fatscope
fatscope_SOURCES = ui/main.c
fatscope_LDADD = libui.a $(CORE_LIBS) $(CURSES_LIBS)

noinst_PROGRAMS = samples/mkfloppy
samples_mkfloppy_LDADD =
noinst_LIBRARIES = libfatscope.a libui.a

# The sample floppy is built into the program, as a list of the bytes of its gzip file.
BUILT_SOURCES = floppy.inc
floppy.inc: $(srcdir)/samples/floppy.img
	$(AM_V_GEN)gzip -9 <$(srcdir)/samples/floppy.img | od -An -v -tu1 | \
		sed 's/[0-9][0-9]*/&,/g' >$@.new && mv $@.new $@

dist_pkgdata_DATA = samples/floppy.img samples/card.img.xz samples/exfat.img.xz
dist_man1_MANS = doc/fatscope.1
dist_doc_DATA = doc/architecture.md doc/browser.md doc/editing.md doc/exfat.md doc/fat12.md \
	doc/drivers.md doc/flash.md doc/formatter.md doc/images.md \
	doc/performance.md doc/recovery.md doc/rules.md doc/scripting.md doc/testing.md \
	doc/writers.md
bashcompletiondir = $(datadir)/bash-completion/completions
dist_bashcompletion_DATA = ui/completion/fatscope.bash
zshcompletiondir = $(datadir)/zsh/site-functions
dist_zshcompletion_DATA = ui/completion/_fatscope

uninstall-hook:
	-rmdir '$(DESTDIR)$(pkgdatadir)' '$(DESTDIR)$(docdir)' 2>/dev/null

EXTRA_DIST = .ci/layers LICENSE README.md bootstrap \
	doc/screenshot.svg samples/make-samples tests/coverage \
	tests/formatters/streamed.c tests/formatters/streams.cc tests/formatters/writers.c \
	tests/drivers ui/packaging tests/release tests/stress tests/fuzz/found tests/fuzz/run tests/fuzz/texts

if TESTING
check_LIBRARIES = tests/libsupport.a
TESTS = tests/test_limits tests/test_random_keys tests/test_base tests/test_model tests/test_read \
	tests/test_containers tests/test_rules tests/test_causes tests/test_diff tests/test_recover \
	tests/test_edit tests/test_cli tests/test_screen tests/test_looks tests/test_exploring \
	tests/test_reload tests/test_docs \
	tests/test_chains tests/test_guess tests/test_sound tests/test_fixes tests/test_input \
	tests/test_interface tests/test_patterns tests/test_expect tests/test_fitting \
	tests/test_mutants tests/test_writers tests/test_exfat tests/test_exfat_check \
	tests/test_flash tests/test_formats
check_PROGRAMS = $(TESTS) tests/tools/rule_page tests/tools/exfat_sample
else
check-local:
	@echo 'The tests need cmocka, libvterm and Jansson; install them and run configure again.' >&2; exit 1
endif
tests_test_edit_LDFLAGS = -Wl,--wrap=pwrite,--wrap=pwrite64,--wrap=fsync
tests_test_docs_LDADD = libui.a $(LDADD)

# Programs for development, built on demand.
EXTRA_PROGRAMS = tests/bench/bench tests/tools/screenshot \
	tests/fuzz/fuzz tests/fuzz/seed
CLEANFILES = $(EXTRA_PROGRAMS) floppy.inc
tests_bench_bench_SOURCES = tests/bench/bench.c tests/bench/workloads.c tests/bench/workloads.h
tests_fuzz_fuzz_LDFLAGS = -fsanitize=fuzzer

bench: fatscope tests/bench/bench
	$(MKDIR_P) bench-images
	cd bench-images && LC_ALL=C.UTF-8 MTOOLS_SKIP_CHECK=1 \
		PATH='$(abs_builddir)':"$$PATH":/usr/sbin:/sbin ../tests/bench/bench $(ONLY)

drivers: fatscope
	$(MKDIR_P) drivers
	cd drivers && '$(abs_srcdir)'/tests/drivers/run ../fatscope $(ONLY)

deb: all
	'$(abs_srcdir)'/ui/packaging/deb '$(abs_srcdir)' $(PACKAGE_VERSION)

coverage:
	$(srcdir)/tests/coverage

# The two files in doc/ that are made from the program.
docs: fatscope tests/tools/rule_page tests/tools/screenshot
	tests/tools/rule_page >$(srcdir)/doc/rules.md
	LC_ALL=C.UTF-8 tests/tools/screenshot 100 24 './fatscope --demo' hjljjjj '[45][6] = 0x456  word 0x4561' \
		>$(srcdir)/doc/screenshot.svg

clean-local:
	rm -rf bench-images drivers deb.work fatscope_*.deb

.PHONY: bench coverage deb docs drivers

tests_libsupport_a_SOURCES = \
	tests/support/container_invariants.c tests/support/container_invariants.h \
	tests/support/exfat_forge.c tests/support/exfat_forge.h \
	tests/support/flash.c tests/support/flash.h \
	tests/support/forge.c tests/support/forge.h \
	tests/support/invariants.c tests/support/invariants.h \
	tests/support/mutation.c tests/support/mutation.h \
	tests/support/screen_test.c tests/support/screen_test.h \
	tests/support/terminal.c tests/support/terminal.h \
	tests/support/test.c tests/support/test.h

libfatscope_a_SOURCES = \
	src/base/bytes.h \
	src/base/charset.c src/base/charset.h \
	src/base/io.c src/base/io.h \
	src/base/job.c src/base/job.h \
	src/base/late.c src/base/late.h \
	src/base/map.c src/base/map.h \
	src/base/mem.c src/base/mem.h \
	src/base/number.c src/base/number.h \
	src/base/number_fit.c src/base/number_fit.h \
	src/base/progress.h \
	src/base/range.c src/base/range.h \
	src/base/style.c src/base/style.h \
	src/base/system.c src/base/system.h \
	src/base/system_events.c src/base/system_events.h \
	src/base/text.c src/base/text.h \
	src/base/unicode.c src/base/unicode.h \
	src/check/check.c src/check/check.h \
	src/check/content.c src/check/content.h \
	src/check/diagnose.c \
	src/check/expect_rules.c \
	src/check/expected.c src/check/expected.h \
	src/check/image_rules.c \
	src/check/pairing.c src/check/pairing.h \
	src/check/passes.h \
	src/code/decode.c \
	src/code/effects.c src/code/effects.h \
	src/code/nodes.c src/code/nodes.h \
	src/code/trace.c src/code/trace.h \
	src/diff/bits.c \
	src/diff/blocks.c \
	src/diff/cells.c \
	src/diff/diff.c src/diff/diff.h \
	src/diff/diffing.h \
	src/diff/files.c \
	src/diff/records.c \
	src/diff/rest.c \
	src/diff/snapshot.c src/diff/snapshot.h \
	src/disk/causes.c src/disk/causes.h \
	src/disk/disk.c src/disk/disk.h \
	src/disk/file_systems.c src/disk/file_systems.h \
	src/disk/lenses.c src/disk/lenses.h \
	src/disk/mend.c src/disk/mend.h \
	src/disk/probe.c src/disk/probe.h \
	src/disk/tile.c src/disk/tile.h \
	src/disk/unlisted.c src/disk/unlisted.h \
	src/disk/where.c src/disk/where.h \
	src/edit/assign.c src/edit/assign.h \
	src/edit/checksums.c src/edit/checksums.h \
	src/edit/fix.c src/edit/fix.h \
	src/edit/grouping.c src/edit/grouping.h \
	src/edit/inventory.c src/edit/inventory.h \
	src/edit/overlay.c src/edit/overlay.h \
	src/edit/save.c src/edit/save.h \
	src/edit/undo.c src/edit/undo.h \
	src/fs/bitmap.c src/fs/bitmap.h \
	src/fs/cache.c src/fs/cache.h \
	src/fs/catalog.c src/fs/catalog.h \
	src/fs/cause.c src/fs/cause.h \
	src/fs/cell_value.c \
	src/fs/chain.c src/fs/chain.h \
	src/fs/chain_rules.c \
	src/fs/checking.c src/fs/checking.h \
	src/fs/cluster_bits.c src/fs/cluster_bits.h \
	src/fs/cluster_set.h \
	src/fs/copies.c src/fs/copies.h \
	src/fs/data_nodes.c \
	src/fs/deleted.c src/fs/deleted.h \
	src/fs/directory_cache.c src/fs/directory_cache.h \
	src/fs/entry_rows.c src/fs/entry_rows.h \
	src/fs/exfat/allocation_causes.c \
	src/fs/exfat/bitmap_nodes.c \
	src/fs/exfat/boot.c src/fs/exfat/boot.h \
	src/fs/exfat/boot_layout.c \
	src/fs/exfat/boot_rules.c \
	src/fs/exfat/causes.c src/fs/exfat/causes.h \
	src/fs/exfat/checksums.c \
	src/fs/exfat/clues.c \
	src/fs/exfat/entry.c src/fs/exfat/entry.h \
	src/fs/exfat/exfat.c src/fs/exfat/exfat.h \
	src/fs/exfat/file_rules.c \
	src/fs/exfat/folder_rules.c \
	src/fs/exfat/heap_causes.c \
	src/fs/exfat/metadata_rules.c \
	src/fs/exfat/open.c \
	src/fs/exfat/root.c \
	src/fs/exfat/rules.h \
	src/fs/exfat/sets.c src/fs/exfat/sets.h \
	src/fs/exfat/slot_layout.c \
	src/fs/exfat/slot_nodes.c \
	src/fs/exfat/sum_causes.c \
	src/fs/exfat/upcase.c src/fs/exfat/upcase.h \
	src/fs/exfat/upcase_nodes.c \
	src/fs/exfat/volume_nodes.c \
	src/fs/extract.c src/fs/extract.h \
	src/fs/fat/boot.c src/fs/fat/boot.h \
	src/fs/fat/boot_layout.c \
	src/fs/fat/boot_rules.c \
	src/fs/fat/cell_drawing.c \
	src/fs/fat/cells.c src/fs/fat/cells.h \
	src/fs/fat/clues.c \
	src/fs/fat/diagnosis/boot_style.c \
	src/fs/fat/diagnosis/causes.c src/fs/fat/diagnosis/causes.h \
	src/fs/fat/diagnosis/cell_pattern.c src/fs/fat/diagnosis/cell_pattern.h \
	src/fs/fat/diagnosis/cell_words.c \
	src/fs/fat/diagnosis/diagnose.c \
	src/fs/fat/diagnosis/encodings.c \
	src/fs/fat/diagnosis/entry_clusters.c \
	src/fs/fat/diagnosis/entry_fields.c \
	src/fs/fat/diagnosis/entry_places.c \
	src/fs/fat/diagnosis/fields.c \
	src/fs/fat/diagnosis/filler.c \
	src/fs/fat/diagnosis/fitting.c src/fs/fat/diagnosis/fitting.h \
	src/fs/fat/diagnosis/landmarks.c src/fs/fat/diagnosis/landmarks.h \
	src/fs/fat/diagnosis/layout.c \
	src/fs/fat/diagnosis/lengths.c \
	src/fs/fat/diagnosis/long_names.c \
	src/fs/fat/diagnosis/numbers.c \
	src/fs/fat/diagnosis/placement.c \
	src/fs/fat/diagnosis/places.c src/fs/fat/diagnosis/places.h \
	src/fs/fat/diagnosis/reserved.c \
	src/fs/fat/diagnosis/sample.c src/fs/fat/diagnosis/sample.h \
	src/fs/fat/diagnosis/stray.c \
	src/fs/fat/diagnosis/survey.c src/fs/fat/diagnosis/survey.h \
	src/fs/fat/diagnosis/table.c \
	src/fs/fat/diagnosis/tiling.c src/fs/fat/diagnosis/tiling.h \
	src/fs/fat/driver.c \
	src/fs/fat/entry.c src/fs/fat/entry.h \
	src/fs/fat/fat.c src/fs/fat/fat.h \
	src/fs/fat/fat32_rules.c \
	src/fs/fat/folder.c src/fs/fat/folder.h \
	src/fs/fat/folder_rules.c \
	src/fs/fat/fsinfo.c src/fs/fat/fsinfo.h \
	src/fs/fat/geometry.c src/fs/fat/geometry.h \
	src/fs/fat/guess.c src/fs/fat/guess.h \
	src/fs/fat/guess_fat.c \
	src/fs/fat/hidden_rules.c \
	src/fs/fat/guess_folders.c \
	src/fs/fat/guess_layout.c src/fs/fat/guess_layout.h \
	src/fs/fat/high_word.c src/fs/fat/high_word.h \
	src/fs/fat/lenses.c \
	src/fs/fat/name.c src/fs/fat/name.h \
	src/fs/fat/name_drawing.c \
	src/fs/fat/name_rules.c \
	src/fs/fat/open.c \
	src/fs/fat/rules.h \
	src/fs/fat/scan.c \
	src/fs/fat/slot.c src/fs/fat/slot.h \
	src/fs/fat/slot_layout.c \
	src/fs/fat/slot_nodes.c \
	src/fs/fat/table_rules.c \
	src/fs/fat/values.c \
	src/fs/fat/volume_nodes.c \
	src/fs/file.c src/fs/file.h \
	src/fs/file_data.c src/fs/file_data.h \
	src/fs/files_nodes.c \
	src/fs/fragments.c src/fs/fragments.h \
	src/fs/free_folders.c src/fs/free_folders.h \
	src/fs/head_start.c src/fs/head_start.h \
	src/fs/listing.c src/fs/listing.h \
	src/fs/lost_found.c src/fs/lost_found.h \
	src/fs/names.c src/fs/names.h \
	src/fs/nodes.h \
	src/fs/owners.c src/fs/owners.h \
	src/fs/owners_building.c src/fs/owners_building.h \
	src/fs/owners_by_bitmap.c \
	src/fs/owners_by_table.c \
	src/fs/path.c src/fs/path.h \
	src/fs/place.c src/fs/place.h \
	src/fs/recover.c src/fs/recover.h \
	src/fs/regions.c src/fs/regions.h \
	src/fs/scan.h \
	src/fs/slots.c src/fs/slots.h \
	src/fs/step.c \
	src/fs/table.c src/fs/table.h \
	src/fs/table_nodes.c \
	src/fs/type.h \
	src/fs/usage.c src/fs/usage.h \
	src/fs/volume.c src/fs/volume.h \
	src/image/archive.c \
	src/image/block_map.c src/image/block_map.h \
	src/image/container.c src/image/container.h \
	src/image/content.c src/image/content.h \
	src/image/crlf.c src/image/crlf.h \
	src/image/esp_table.c src/image/esp_table.h \
	src/image/ewf.c \
	src/image/file.c src/image/file.h \
	src/image/first_sector.c src/image/first_sector.h \
	src/image/floppy.c \
	src/image/formats.c src/image/formats.h \
	src/image/gzip.c \
	src/image/image.c src/image/image.h \
	src/image/in_use.c src/image/in_use.h \
	src/image/levelling.c src/image/levelling.h \
	src/image/libdsk_gaps.c src/image/libdsk_gaps.h \
	src/image/mending.c src/image/mending.h \
	src/image/open.c src/image/open.h \
	src/image/references.c src/image/references.h \
	src/image/split.c src/image/split.h \
	src/image/spool.c src/image/spool.h \
	src/image/target.c src/image/target.h \
	src/image/tracks.c src/image/tracks.h \
	src/image/vhd.c \
	src/image/virtual.c \
	src/image/virtual_files.c src/image/virtual_files.h \
	src/image/wear.c src/image/wear.h \
	src/image/xz.c \
	src/model/chs.h \
	src/model/description.c src/model/description.h \
	src/model/drawing.c src/model/drawing.h \
	src/model/field.c src/model/field.h \
	src/model/finding.c src/model/finding.h \
	src/model/lens.h \
	src/model/node.c src/model/node.h \
	src/model/part.h \
	src/model/patch.c src/model/patch.h \
	src/model/reading.h \
	src/model/rule.h \
	src/model/span.h \
	src/model/stamp.c src/model/stamp.h \
	src/model/tally.c src/model/tally.h \
	src/model/trail.c src/model/trail.h \
	src/model/tree.h \
	src/model/value.c src/model/value.h \
	src/model/value_number.c \
	src/partition/eltorito.c \
	src/partition/esp.c \
	src/partition/gpt.c src/partition/gpt.h \
	src/partition/gpt_layout.c \
	src/partition/gpt_rules.c \
	src/partition/mbr.c src/partition/mbr.h \
	src/partition/mbr_layout.c \
	src/partition/mbr_rules.c \
	src/partition/rules.h \
	src/partition/tables.c src/partition/tables.h \
	src/partition/wear_layout.c \
	src/partition/wear_rules.c \
	src/search/glob.c src/search/glob.h \
	src/search/location.c \
	src/search/pattern.c src/search/pattern.h \
	src/search/scan.c src/search/scan.h \
	src/search/search.c src/search/search.h \
	src/trace/backend.h \
	src/trace/shell.c src/trace/shell.h \
	src/trace/writers.c src/trace/writers.h

if TRACING
libfatscope_a_SOURCES += $(tracer_files)
else
libfatscope_a_SOURCES += src/trace/untraced.c
endif

tracer_files = \
	src/trace/linux/copying.c src/trace/linux/copying.h \
	src/trace/linux/cpu.c src/trace/linux/cpu.h \
	src/trace/linux/crash.c \
	src/trace/linux/guard.c src/trace/linux/guard.h \
	src/trace/linux/history.c src/trace/linux/history.h \
	src/trace/linux/inquiry.c \
	src/trace/linux/libdw.c src/trace/linux/libdw.h \
	src/trace/linux/probe.c src/trace/linux/probe.h \
	src/trace/linux/pursuit.c src/trace/linux/pursuit.h \
	src/trace/linux/symbols.c src/trace/linux/symbols.h \
	src/trace/linux/tracer.c src/trace/linux/tracer.h \
	src/trace/linux/transfer.c src/trace/linux/transfer.h \
	src/trace/linux/watch.c src/trace/linux/watch.h

libui_a_SOURCES = \
	ui/cli/cat.c \
	ui/cli/chain.c \
	ui/cli/check.c \
	ui/cli/cli.c ui/cli/cli.h \
	ui/cli/diff.c \
	ui/cli/dump.c \
	ui/cli/explain.c \
	ui/cli/extract.c \
	ui/cli/find.c \
	ui/cli/help.c \
	ui/cli/info.c \
	ui/cli/json.c ui/cli/json.h \
	ui/cli/ls.c \
	ui/cli/scan.c \
	ui/cli/set.c \
	ui/cli/version.c \
	ui/cli/written_by.c ui/cli/written_by.h \
	ui/common/authorship.c ui/common/authorship.h \
	ui/common/demo.c ui/common/demo.h \
	ui/common/explanation.c ui/common/explanation.h \
	ui/common/inspector.c ui/common/inspector.h \
	ui/common/opening.c ui/common/opening.h \
	ui/common/options.c ui/common/options.h \
	ui/common/output.c ui/common/output.h \
	ui/common/overview.c ui/common/overview.h \
	ui/common/running.c ui/common/running.h \
	ui/common/source_file.c ui/common/source_file.h \
	ui/common/verdict.c ui/common/verdict.h \
	ui/tui/actions.c ui/tui/actions.h \
	ui/tui/background.c ui/tui/background.h \
	ui/tui/browser.c ui/tui/browser.h \
	ui/tui/colon.c ui/tui/colon.h \
	ui/tui/completion.c ui/tui/completion.h \
	ui/tui/differences_list.c ui/tui/differences_list.h \
	ui/tui/editing.c ui/tui/editing.h \
	ui/tui/escape.c ui/tui/escape.h \
	ui/tui/extracting.c ui/tui/extracting.h \
	ui/tui/file_view.c ui/tui/file_view.h \
	ui/tui/files_list.c ui/tui/files_list.h \
	ui/tui/findings_list.c ui/tui/findings_list.h \
	ui/tui/frame.c ui/tui/frame.h \
	ui/tui/hex_layout.c ui/tui/hex_layout.h \
	ui/tui/hex_moves.c ui/tui/hex_moves.h \
	ui/tui/hex_pane.c ui/tui/hex_pane.h \
	ui/tui/hits.c ui/tui/hits.h \
	ui/tui/hotspots.h \
	ui/tui/input.c \
	ui/tui/keymap.c ui/tui/keymap.h \
	ui/tui/list.c ui/tui/list.h \
	ui/tui/map_view.c ui/tui/map_view.h \
	ui/tui/marks.c ui/tui/marks.h \
	ui/tui/notices.c ui/tui/notices.h \
	ui/tui/pages.c ui/tui/pages.h \
	ui/tui/panel.c ui/tui/panel.h \
	ui/tui/panes_view.c ui/tui/panes_view.h \
	ui/tui/prompt.c ui/tui/prompt.h \
	ui/tui/reloading.c ui/tui/reloading.h \
	ui/tui/rerunning.c ui/tui/rerunning.h \
	ui/tui/rows.c ui/tui/rows.h \
	ui/tui/screen.c ui/tui/screen.h \
	ui/tui/searching.c ui/tui/searching.h \
	ui/tui/selection.c ui/tui/selection.h \
	ui/tui/session.c ui/tui/session.h \
	ui/tui/split.c ui/tui/split.h \
	ui/tui/state.c ui/tui/state.h \
	ui/tui/status.c ui/tui/status.h \
	ui/tui/tour.c ui/tui/tour.h \
	ui/tui/tree_columns.c ui/tui/tree_columns.h \
	ui/tui/tree_pane.c ui/tui/tree_pane.h \
	ui/tui/volumes_list.c ui/tui/volumes_list.h \
	ui/tui/watch.c ui/tui/watch.h \
	ui/tui/writers_list.c ui/tui/writers_list.h
