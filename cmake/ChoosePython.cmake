# SPDX-License-Identifier: GPL-3.0-or-later
# Finds Python, and sets MULTIPATH_PYTHON_DIR to the folder that receives gnuradio/multipath.

# The first python3 on PATH is often not the one that GNU Radio was built for.
function(_imports_gnuradio result candidate)
  execute_process(COMMAND "${candidate}" -c "from gnuradio import gr"
                  RESULT_VARIABLE failed OUTPUT_QUIET ERROR_QUIET)
  if(failed)
    set(${result} FALSE PARENT_SCOPE)
  endif()
endfunction()

if(NOT SKBUILD AND NOT Python_EXECUTABLE)
  if(PYTHON_EXECUTABLE) # As other out-of-tree modules spell it.
    set(Python_EXECUTABLE "${PYTHON_EXECUTABLE}")
  elseif(CMAKE_VERSION VERSION_GREATER_EQUAL 3.25)
    find_program(GNURADIO_PYTHON python3 VALIDATOR _imports_gnuradio)
  else()
    find_program(GNURADIO_PYTHON python3 HINTS /usr/bin)
  endif()
  if(GNURADIO_PYTHON)
    set(Python_EXECUTABLE "${GNURADIO_PYTHON}")
  endif()
endif()
find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)

set(GR_PYTHON_DIR "" CACHE STRING "Where Python packages go, if not where the interpreter looks")
if(SKBUILD)
  set(MULTIPATH_PYTHON_DIR .)
elseif(GR_PYTHON_DIR)
  set(MULTIPATH_PYTHON_DIR "${GR_PYTHON_DIR}")
else()
  execute_process(
    COMMAND "${Python_EXECUTABLE}" "${CMAKE_CURRENT_LIST_DIR}/site_folder.py" "${CMAKE_INSTALL_PREFIX}"
    OUTPUT_VARIABLE MULTIPATH_PYTHON_DIR OUTPUT_STRIP_TRAILING_WHITESPACE)
endif()
