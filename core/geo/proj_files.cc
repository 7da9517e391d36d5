#include "core/geo/proj_files.h"

#include <cpl_string.h>
#include <dlfcn.h>
#include <ogr_srs_api.h>
#include <proj.h>
#include <unistd.h>

#include <cstdio>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"

namespace driftless {
namespace {

bool IsProjData(const char* path, void* folders) {
  const auto& list = *static_cast<const CPLStringList*>(folders);
  for (int i = 0; i < list.size(); ++i) {
    if (absl::StartsWith(path, absl::StrCat(list[i], "/"))) return !absl::StrContains(path, "..");
  }
  return false;
}

FILE* AsFile(PROJ_FILE_HANDLE* handle) { return reinterpret_cast<FILE*>(handle); }

constexpr PROJ_FILE_API kConfinedFiles = {
    .version = 1,
    .open_cbk =
        [](PJ_CONTEXT*, const char* path, PROJ_OPEN_ACCESS access, void* folders) {
          const bool allowed = access == PROJ_OPEN_ACCESS_READ_ONLY && IsProjData(path, folders);
          return reinterpret_cast<PROJ_FILE_HANDLE*>(allowed ? std::fopen(path, "rb") : nullptr);
        },
    .read_cbk = [](PJ_CONTEXT*, PROJ_FILE_HANDLE* file, void* buffer, size_t size,
                   void*) { return std::fread(buffer, 1, size, AsFile(file)); },
    .write_cbk = [](PJ_CONTEXT*, PROJ_FILE_HANDLE*, const void*, size_t,
                    void*) { return size_t{0}; },
    .seek_cbk = [](PJ_CONTEXT*, PROJ_FILE_HANDLE* file, long long offset, int whence,
                   void*) -> int { return fseeko(AsFile(file), offset, whence) == 0; },
    .tell_cbk = [](PJ_CONTEXT*, PROJ_FILE_HANDLE* file, void*) -> unsigned long long {
      return ftello(AsFile(file));
    },
    .close_cbk = [](PJ_CONTEXT*, PROJ_FILE_HANDLE* file, void*) { std::fclose(AsFile(file)); },
    .exists_cbk = [](PJ_CONTEXT*, const char* path, void* folders) -> int {
      return IsProjData(path, folders) && access(path, R_OK) == 0;
    },
    .mkdir_cbk = [](PJ_CONTEXT*, const char*, void*) { return 0; },
    .unlink_cbk = [](PJ_CONTEXT*, const char*, void*) { return 0; },
    .rename_cbk = [](PJ_CONTEXT*, const char*, const char*, void*) { return 0; },
};

void Confine(PJ_CONTEXT* context) {
  static auto* const folders = new CPLStringList(OSRGetPROJSearchPaths());
  proj_context_set_fileapi(context, &kConfinedFiles, folders);
}

}  // namespace

void ConfineProjToItsOwnFiles() { Confine(nullptr); }

}  // namespace driftless

// GDAL makes a context for each thread and gives no access to it, and a context does not inherit
// the default one's file functions. So this stands in front of PROJ's function of the same name.
extern "C" PJ_CONTEXT* proj_context_create() {
  static auto* const create =
      reinterpret_cast<PJ_CONTEXT* (*)()>(dlsym(RTLD_NEXT, "proj_context_create"));
  PJ_CONTEXT* context = create();
  driftless::Confine(context);
  return context;
}
