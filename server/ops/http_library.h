// cpp-httplib, made safe to include before Eigen.
#pragma once

#include <httplib.h>
// A macro of <resolv.h>, and the name of a parameter in Eigen.
#undef _res
