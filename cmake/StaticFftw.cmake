# SPDX-License-Identifier: GPL-3.0-or-later
# Defines the target fftw, in both precisions.
#
# A private, static copy is preferred: a wheel then needs no library beside it, and GNU Radio's
# FFT blocks, which plan under a lock of their own, never share a planner with ours.

find_path(FFTW_INCLUDE_DIR fftw3.h REQUIRED)
add_library(fftw INTERFACE)
target_include_directories(fftw SYSTEM INTERFACE ${FFTW_INCLUDE_DIR})

find_library(FFTW_STATIC_DOUBLE libfftw3.a)
find_library(FFTW_STATIC_SINGLE libfftw3f.a)
if(FFTW_STATIC_DOUBLE AND FFTW_STATIC_SINGLE)
  include(CheckCXXSourceCompiles)
  include(CMakePushCheckState)
  cmake_push_check_state(RESET)
  set(CMAKE_REQUIRED_INCLUDES ${FFTW_INCLUDE_DIR})
  set(CMAKE_REQUIRED_LINK_OPTIONS -shared -Wl,--exclude-libs,ALL)
  set(CMAKE_REQUIRED_LIBRARIES ${FFTW_STATIC_DOUBLE} ${FFTW_STATIC_SINGLE})
  check_cxx_source_compiles("
    #include <fftw3.h>
    int main() { return !fftw_plan_dft_1d(8, 0, 0, 1, 0) + !fftwf_plan_dft_1d(8, 0, 0, 1, 0); }"
    FFTW_STATIC_FITS_A_MODULE)
  cmake_pop_check_state()
endif()

if(FFTW_STATIC_FITS_A_MODULE)
  target_link_libraries(fftw INTERFACE ${FFTW_STATIC_DOUBLE} ${FFTW_STATIC_SINGLE})
  target_link_options(fftw INTERFACE -Wl,--exclude-libs,ALL)
else()
  foreach(name fftw3_threads fftw3f_threads fftw3 fftw3f)
    find_library(FFTW_SHARED_${name} ${name} REQUIRED)
    target_link_libraries(fftw INTERFACE ${FFTW_SHARED_${name}})
  endforeach()
  target_compile_definitions(fftw INTERFACE MULTIPATH_SHARED_FFTW)
endif()
