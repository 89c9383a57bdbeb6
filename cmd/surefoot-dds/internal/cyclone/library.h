// The parts of Cyclone DDS that this package uses. packaging/probe-dds compiles this file
// to learn whether the installed library will do.
#pragma once

#include <dds/version.h>

// The sertype interface changes with each minor version.
#if DDS_VERSION_MAJOR != 0 || DDS_VERSION_MINOR != 10
#error "Cyclone DDS 0.10 is needed, and another version is installed"
#endif

#include <dds/dds.h>
#include <dds/ddsi/ddsi_domaingv.h>
#include <dds/ddsi/ddsi_serdata.h>
#include <dds/ddsi/ddsi_sertype.h>
#include <dds/ddsi/q_radmin.h>
#include <dds/ddsrt/log.h>
