# SPDX-License-Identifier: GPL-3.0-or-later
if(SKBUILD)
  set(blocks ${SKBUILD_DATA_DIR}/share/gnuradio/grc/blocks)
else()
  set(blocks share/gnuradio/grc/blocks)
endif()
install(DIRECTORY ./ DESTINATION ${blocks} FILES_MATCHING PATTERN "*.yml")
