#include "core/geo/gdal_scope.h"

#include <cpl_conv.h>
#include <cpl_error.h>
#include <cpl_http.h>
#include <ogr_srs_api.h>

#include <mutex>

#include "core/geo/proj_files.h"

namespace driftless {
namespace {

// GeoJSON can name its coordinate system by a link, which GDAL would follow.
CPLHTTPResult* RefuseFetch(const char*, CSLConstList, GDALProgressFunc, void*,
                           CPLHTTPFetchWriteFunc, void*, void*) {
  auto* result = static_cast<CPLHTTPResult*>(CPLCalloc(1, sizeof(CPLHTTPResult)));
  result->nStatus = 1;
  result->pszErrBuf = CPLStrdup("links are not followed");
  CPLError(CE_Failure, CPLE_NotSupported, "it links to another resource, and %s",
           result->pszErrBuf);
  return result;
}

void SetUpGdal() {
  CPLHTTPSetFetchCallback(RefuseFetch, nullptr);

  ConfineProjToItsOwnFiles();
  OSRSetPROJEnableNetwork(FALSE);
  // SpatiaLite's virtual tables and the .aux.xml companions of a raster can both name other files.
  CPLSetConfigOption("SPATIALITE_LOAD", "NO");
  CPLSetConfigOption("GDAL_PAM_ENABLED", "NO");
  // So can the styles of a KML, which are of no use here.
  CPLSetConfigOption("LIBKML_RESOLVE_STYLE", "NO");
  CPLSetConfigOption("LIBKML_EXTERNAL_STYLE", "NO");
  // Megabytes. Masks are read once, row by row, and the default is a share of the machine's memory.
  CPLSetConfigOption("GDAL_CACHEMAX", "64");
}

void KeepFirstFailure(CPLErr severity, CPLErrorNum, const char* message) {
  auto* failure = static_cast<std::string*>(CPLGetErrorHandlerUserData());
  if (severity >= CE_Failure && failure->empty()) *failure = message;
}

}  // namespace

GdalScope::GdalScope() {
  static std::once_flag once;
  std::call_once(once, SetUpGdal);

  CPLPushErrorHandlerEx(KeepFirstFailure, &failure_);
}

GdalScope::~GdalScope() { CPLPopErrorHandler(); }

}  // namespace driftless
