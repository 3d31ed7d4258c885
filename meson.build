project(
  'pydispatch-eed',
  'c',
  meson_version: '>=1.2',
  default_options: ['buildtype=release', 'c_std=gnu11'],
)

python = import('python').find_installation(pure: false)

install_subdir(
  'pydispatch',
  install_dir: python.get_install_dir(),
  exclude_directories: [
    '__pycache__', 'cli/__pycache__', 'files/__pycache__', 'plots/__pycache__', 'reports/__pycache__',
  ],
)
subdir('src')
