#include "core/archive/archive.h"

#include <bit>
#include <cstring>

namespace driftless {
namespace {

static_assert(std::endian::native == std::endian::little && sizeof(size_t) == sizeof(uint64_t));

// Abseil's own resolution, so that a duration comes back exactly.
const absl::Duration kTick = absl::Nanoseconds(1) / 4;

}  // namespace

Archive Archive::WritingPieces(std::vector<std::string>* pieces, size_t piece_bytes,
                               BlobStore* blob_store) {
  Archive archive(nullptr, {}, blob_store);
  archive.pieces_ = pieces;
  archive.piece_bytes_ = piece_bytes;
  archive.BeginPiece();
  return archive;
}

void Archive::BeginPiece() {
  out_ = &pieces_->emplace_back();
  out_->reserve(piece_bytes_);
}

size_t Archive::written() const {
  return out_->size() + (pieces_ == nullptr ? 0 : (pieces_->size() - 1) * piece_bytes_);
}

void Archive::Fail() {
  ok_ = false;
  in_ = {};
}

void Archive::Bytes(void* data, size_t size) {
  if (size == 0) return;
  if (!reading()) {
    absl::string_view rest(static_cast<const char*>(data), size);
    while (rest.size() > piece_bytes_ - out_->size()) {
      const size_t room = piece_bytes_ - out_->size();
      out_->append(rest.data(), room);
      rest.remove_prefix(room);
      BeginPiece();
    }
    out_->append(rest.data(), rest.size());
  } else if (size > in_.size()) {
    std::memset(data, 0, size);
    Fail();
  } else {
    std::memcpy(data, in_.data(), size);
    in_.remove_prefix(size);
  }
}

size_t Archive::Count(size_t count, size_t least_item_bytes) {
  uint32_t stored = count;
  Bytes(&stored, sizeof(stored));
  if (!reading() || least_item_bytes == 0 || stored <= in_.size() / least_item_bytes) return stored;
  Fail();
  return 0;
}

// The mark is where a written list begins, or how many bytes follow one that is read.
size_t Archive::BeginList() {
  const size_t length = Count(0, 1);
  if (!reading()) return written();
  const size_t after = in_.size() - length;
  in_.remove_suffix(after);
  return after;
}

void Archive::EndList(size_t mark) {
  if (reading()) {
    if (ok_) in_ = {in_.data() + in_.size(), mark};
    return;
  }
  const uint32_t length = written() - mark;
  if (length != written() - mark) return Fail();
  if (length + sizeof(length) <= out_->size()) {
    std::memcpy(out_->data() + out_->size() - length - sizeof(length), &length, sizeof(length));
    return;
  }
  size_t at = mark - sizeof(length);
  for (const char byte : std::bit_cast<std::array<char, sizeof(length)>>(length)) {
    (*pieces_)[at / piece_bytes_][at % piece_bytes_] = byte;
    ++at;
  }
}

void Archive::Transfer(bool& value) {
  uint8_t byte = !reading() && value ? 1 : 0;
  Bytes(&byte, 1);
  if (reading()) value = byte != 0;
}

void Archive::Transfer(absl::Duration& value) {
  int64_t seconds = 0;
  int64_t ticks = 0;
  if (!reading()) {
    absl::Duration rest;
    seconds = absl::IDivDuration(value, absl::Seconds(1), &rest);
    ticks = absl::ToInt64Nanoseconds(rest * 4);
  }
  Numbers(&seconds, 1);
  Numbers(&ticks, 1);
  if (reading()) value = absl::Seconds(seconds) + ticks * kTick;
}

void Archive::Transfer(absl::Time& value) {
  absl::Duration since_epoch = value - absl::UnixEpoch();
  Transfer(since_epoch);
  if (reading()) value = absl::UnixEpoch() + since_epoch;
}

}  // namespace driftless
