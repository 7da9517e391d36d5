#include "server/sessions/revision_loader.h"

namespace driftless::server {
namespace {

constexpr absl::Duration kLoadRetryPause = absl::Seconds(1);

}  // namespace

void RevisionLoader::Load(const Edition& edition, const Done& done) {
  std::shared_ptr<RevisionCache> cache;
  {
    const absl::MutexLock lock(&mutex_);
    if ((loaded_ && !loaded_->edition.IsOlderThan(edition)) || SteadyNow() < next_try_) return;
    next_try_ = absl::InfiniteFuture();
    if (cache_ == nullptr) cache_ = host_.revisions.Of(edition.map);
    cache = cache_;
  }
  if (!edition.frozen) return Finish(edition, nullptr, done);
  if (auto revision = cache->Find(edition.revision, edition.manifest))
    return Finish(edition, revision, done);
  host_.io_pool.Post(Work::kReply, [self = shared_from_this(), cache, edition, done] {
    self->Finish(edition, cache->Open(edition.revision, edition.manifest), done);
  });
}

void RevisionLoader::Finish(const Edition& edition,
                            const absl::StatusOr<std::shared_ptr<const Revision>>& result,
                            const Done& done) {
  {
    const absl::MutexLock lock(&mutex_);
    if (result.ok()) loaded_ = {edition, *result};
    next_try_ = result.ok() ? absl::InfinitePast() : SteadyNow() + kLoadRetryPause;
  }
  done(result.status());
}

std::optional<RevisionLoader::Loaded> RevisionLoader::loaded() const {
  const absl::MutexLock lock(&mutex_);
  return loaded_;
}

std::string RevisionLoader::damage() const {
  const absl::MutexLock lock(&mutex_);
  return cache_ ? cache_->reader()->damage(Table::kTile) : "";
}

}  // namespace driftless::server
