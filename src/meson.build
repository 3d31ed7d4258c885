# The core is a package of its own, so that Python started in the checkout, which finds the source
# folder pydispatch/ first, still finds the installed extensions.
core = 'pydispatch_core'

modules = [
  'budget',
  'solver',
  'strategy',
  'interior/dense',
  'interior/finish',
  'interior/joints',
  'interior/line_search',
  'interior/linear_system',
  'interior/low_rank',
  'interior/method',
  'interior/newton',
  'interior/subproblem',
  'interior/variables',
  'interior/working_set',
  'kernels/vector',
  'model/fleet',
  'model/price',
  'model/restoration',
  'search/bounding',
  'search/branching',
  'search/dual',
  'search/exchange',
  'search/incumbent',
  'search/losses',
  'search/planes',
  'search/queue',
  'search/relaxation',
  'search/rounding',
  'search/sleep',
  'search/symmetry',
  'search/tightening',
  'search/tree',
]

# Neither flag changes a result: they let loops with sqrt and with selects be vectorised.
math_flags = ['-fno-math-errno', '-fno-trapping-math']
headers = include_directories(core / 'kernels')

instruction_sets = {'baseline': []}
dispatch_flags = []
if host_machine.cpu_family() == 'x86_64'
  instruction_sets += {
    'avx2': ['-mavx2', '-mfma'],
    'avx512': ['-mavx512f', '-mavx512dq', '-mfma', '-mprefer-vector-width=512'],
  }
  dispatch_flags = ['-DPD_X86']
endif
kernels = []
foreach name, flags : instruction_sets
  kernels += static_library(
    'loops_' + name,
    core / 'kernels/loops.c',
    c_args: math_flags + flags + ['-DPD_TABLE=pd_' + name],
    gnu_symbol_visibility: 'hidden',
  )
endforeach

checks = get_option('bounds_checks') ? 'True' : 'False'
directives = ','.join(
  'language_level=3', 'cdivision=True', 'wraparound=False', 'auto_pickle=False', 'binding=False',
  'boundscheck=' + checks, 'initializedcheck=' + checks,
)
cython = [python, '-m', 'cython']
libm = meson.get_compiler('c').find_library('m', required: false)

# One copy of Cython's memoryview code serves every module, which halves the build.
python.extension_module(
  '_shared',
  custom_target(output: '_shared.c', command: cython + ['--generate-shared=@OUTPUT@']),
  install: true,
  subdir: core,
)

fs = import('fs')
foreach module : modules
  name = fs.name(module)
  translated = custom_target(
    input: core / module + '.pyx',
    output: name + '.c',
    depfile: name + '.c.dep',
    command: cython + [
      '-M', '--fast-fail', '-X', directives, '--shared=' + core + '._shared',
      '-I', meson.current_source_dir(), '@INPUT@', '-o', '@OUTPUT@',
    ],
  )
  python.extension_module(
    name,
    translated,
    c_args: math_flags + dispatch_flags,
    include_directories: headers,
    dependencies: libm,
    link_with: name == 'vector' ? kernels : [],
    install: true,
    subdir: fs.parent(core / module),
  )
  if fs.exists(core / module + '.pyi')
    python.install_sources(core / module + '.pyi', preserve_path: true)
  endif
endforeach

python.install_sources(
  core / '__init__.py',
  core / 'py.typed',
  core / 'interior/__init__.py',
  core / 'kernels/__init__.py',
  core / 'model/__init__.py',
  core / 'search/__init__.py',
  preserve_path: true,
)
