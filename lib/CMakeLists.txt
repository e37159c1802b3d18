# SPDX-License-Identifier: GPL-3.0-or-later
add_library(multipath_core STATIC
  aliases.cc cells.cc correlate.cc crowds.cc eigensystem.cc fft.cc findings.cc fit.cc fourier.cc
  glance.cc health.cc hypothesis.cc joint.cc joint_growing.cc joint_mending.cc kernels.cc
  leakage.cc model.cc model_error.cc peaks.cc pool.cc products.cc residual.cc residue.cc roots.cc
  scout.cc search.cc short_fft.cc stream.cc surveyor.cc transforms.cc)
target_include_directories(multipath_core PUBLIC ${PROJECT_SOURCE_DIR}/include)
target_link_libraries(multipath_core PUBLIC Eigen3::Eigen PRIVATE fftw Threads::Threads)
target_compile_options(multipath_core PUBLIC -Wall -Wextra -Wshadow PRIVATE -fopenmp-simd)
# Rows that begin on a cache line load faster.
target_compile_definitions(multipath_core PUBLIC
  EIGEN_MAX_ALIGN_BYTES=64 EIGEN_MAX_STATIC_ALIGN_BYTES=16)
if(MULTIPATH_WERROR)
  target_compile_options(multipath_core PUBLIC -Werror)
endif()

# Complex products need no special care for infinities: grids are checked and scaled first.
include(CheckCXXCompilerFlag)
check_cxx_compiler_flag(-fcx-fortran-rules HAVE_PLAIN_COMPLEX_PRODUCT)
if(HAVE_PLAIN_COMPLEX_PRODUCT)
  target_compile_options(multipath_core PUBLIC -fcx-fortran-rules)
endif()
