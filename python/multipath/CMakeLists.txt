# SPDX-License-Identifier: GPL-3.0-or-later
pybind11_add_module(_core MODULE NO_EXTRAS 
  bindings/core.cc bindings/frames.cc bindings/joint.cc bindings/kernels.cc)
target_link_libraries(_core PRIVATE multipath_core)
# Nothing in the bindings is hot, and they take long to optimise.
target_compile_options(_core PRIVATE $<$<CONFIG:Release>:-O1>)

set(package ${MULTIPATH_PYTHON_DIR}/gnuradio/multipath)
install(TARGETS _core LIBRARY DESTINATION ${package})
install(DIRECTORY ./ DESTINATION ${package}
        FILES_MATCHING PATTERN "*.py" PATTERN "*.pyi" PATTERN "py.typed"
        PATTERN "bindings" EXCLUDE PATTERN "__pycache__" EXCLUDE)

# For `gr_multipath companion`, wherever the package is put.
install(DIRECTORY ${PROJECT_SOURCE_DIR}/grc ${PROJECT_SOURCE_DIR}/examples DESTINATION ${package}
        FILES_MATCHING PATTERN "*.yml" PATTERN "*.grc" PATTERN "__pycache__" EXCLUDE)

if(NOT SKBUILD) # A wheel gets its command from pyproject.toml.
  include(GNUInstallDirs)
  configure_file(${PROJECT_SOURCE_DIR}/cmake/gr_multipath.in gr_multipath @ONLY)
  install(PROGRAMS ${CMAKE_CURRENT_BINARY_DIR}/gr_multipath DESTINATION ${CMAKE_INSTALL_BINDIR})
endif()
