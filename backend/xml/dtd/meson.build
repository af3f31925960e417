sources += files(
  'automaton.c',
  'dropped.c',
  'dtd.c',
  'load.c',
  'location.c',
  'validator.c',
)
