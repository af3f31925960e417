# A test program is one file of cmocka tests, named here without its ".c".
test_programs = [
  'corpus/corpus_test',
  'api/library_test',
  'cli/command_test',
  'cli/compile_test',
  'frontend/print_test',
  'eval/atomic_test',
  'eval/notes_test',
  'eval/shortcuts_test',
  'eval/streaming_test',
  'dtd/dtd_test',
  'input/decompress_test',
  'input/encoding_test',
  'input/repair_test',
  'input/source_test',
  'support/support_test',
  'mft/machine_test',
  'mft/parallel_test',
  'mft/tape_test',
  'mft/transducers_test',
  'frontend/kinds_test',
  'dewey/dewey_test',
  'fusion/fusion_test',
  'xml/reader_test',
  'xml/scanner_test',
  'eval/collections_test',
  'xml/escape_test',
  'frontend/builtins_test',
  'frontend/grammar_test',
  'frontend/parse_test',
  'frontend/static_errors_test',
  'support/names_test',
]

# A compiled program has to be built as the library was.
program_cc = cc.cmd_array()
if get_option('b_sanitize') != 'none'
  program_cc += '-fsanitize=' + get_option('b_sanitize')
endif
if get_option('b_coverage')
  program_cc += '--coverage'
endif

test_targets = [xqfuse, shared, archives['xqfuse-main']]
test_options = {
  'depends': test_targets,
  'env': {'XQFUSE': xqfuse.full_path()},
  'workdir': meson.project_source_root(),
  'timeout': 900,
}

test('docs/examples', find_program('python3'), args: files('docs/examples.py'), kwargs: test_options)

cmocka = dependency('cmocka', required: false)
if cmocka.found()
  harness = static_library('harness', 'harness/command.c',
    c_args: '-DPROGRAM_CC="@0@"'.format(' '.join(program_cc)),
    dependencies: [core_dependency, cmocka],
    build_by_default: false,
  )
  foreach program : test_programs
    test_targets += executable(program.underscorify(), program + '.c',
      link_with: harness,
      dependencies: [core_dependency, cmocka],
      build_by_default: false,
    )
    test(program, test_targets[-1], kwargs: test_options)
  endforeach
endif

subdir('fuzz')
alias_target('test-programs', test_targets)
