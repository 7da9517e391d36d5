// One Localize call, with no thread of its own.
#pragma once

#include <grpcpp/generic/generic_stub.h>

#include <deque>
#include <memory>

#include "absl/status/status.h"
#include "client/cpp/connection.h"
#include "driftless/v1/localization.pb.h"

namespace driftless::client {

// A read is always in progress, and every wait serves it. So a write that the server holds back can
// never be waiting for responses that nobody reads.
class Stream {
 public:
  // `connection` must outlive it.
  explicit Stream(const Connection& connection);
  ~Stream();

  // False if the stream has ended.
  bool Write(const grpc::ByteBuffer& request);
  // The same, and tells the server that no more will come. Until then, HAProxy replaces the
  // server's status with a reset.
  bool WriteLast(const grpc::ByteBuffer& request);

  // Until there is a response or the stream has ended.
  void Await();
  // Takes in what has come, without waiting.
  void Poll();
  std::deque<v1::LocalizeResponse>& responses() { return responses_; }

  bool ended() const { return ended_; }
  // Waits for the end, and cancels the call after `patience`.
  absl::Status Outcome(absl::Duration patience);

 private:
  template <typename Condition>
  void AwaitThat(absl::Duration patience, const Condition& condition);
  bool HandleEvent(absl::Time deadline);

  const Connection& connection_;
  const absl::Duration timeout_;
  bool writing_ = true;
  bool writable_ = true;
  bool ended_ = false;
  bool timed_out_ = false;
  std::deque<v1::LocalizeResponse> responses_;
  v1::LocalizeResponse response_;
  grpc::Status status_;
  grpc::CompletionQueue queue_;
  grpc::ClientContext context_;
  std::unique_ptr<grpc::ClientAsyncReaderWriter<grpc::ByteBuffer, v1::LocalizeResponse>> call_;
};

// A whole stream of one request, sent at once, which is how to learn why a stream is refused where
// a proxy hides that. An empty response if there is no answer in time.
absl::StatusOr<v1::LocalizeResponse> Probe(const Connection& connection,
                                           const grpc::ByteBuffer& request);

}  // namespace driftless::client
