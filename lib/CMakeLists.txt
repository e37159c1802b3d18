# SPDX-License-Identifier: GPL-3.0-or-later
add_library(multipath_core STATIC
  correlate.cc fft.cc fit.cc kernels.cc leakage.cc model.cc residual.cc residue.cc roots.cc search.cc)
target_include_directories(multipath_core PUBLIC ${PROJECT_SOURCE_DIR}/include)
target_link_libraries(multipath_core PUBLIC Eigen3::Eigen PRIVATE fftw Threads::Threads)
target_compile_options(multipath_core PUBLIC -Wall -Wextra -Wshadow PRIVATE -fopenmp-simd)
if(MULTIPATH_WERROR)
  target_compile_options(multipath_core PUBLIC -Werror)
endif()

# Complex products need no special care for infinities: grids are checked and scaled first.
include(CheckCXXCompilerFlag)
check_cxx_compiler_flag(-fcx-fortran-rules HAVE_PLAIN_COMPLEX_PRODUCT)
if(HAVE_PLAIN_COMPLEX_PRODUCT)
  target_compile_options(multipath_core PUBLIC -fcx-fortran-rules)
endif()
