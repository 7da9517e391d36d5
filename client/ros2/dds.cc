#include "client/ros2/dds.h"

#include <dds/ddsi/ddsi_serdata.h>

#include <cstdlib>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/strip.h"
#include "core/geometry/status.h"

namespace driftless::ros2 {
namespace {

// For how long a subscriber that does not acknowledge may hold a write up.
constexpr dds_duration_t kMaxBlocking = DDS_MSECS(10);

// The default of 1 MB holds less than one cloud. The system may grant less than is asked for.
constexpr char kBufferConfiguration[] =
    "<Internal><SocketReceiveBufferSize max=\"16 MiB\"/></Internal>,";

// Without multicast, participants are found by trying the ports of each index. The default of 9 is
// fewer than a Nav2 robot has.
constexpr char kLoopbackConfiguration[] =
    "<General><Interfaces><NetworkInterface address=\"127.0.0.1\"/></Interfaces></General>,"
    "<Discovery><ParticipantIndex>auto</ParticipantIndex>"
    "<MaxAutoParticipantIndex>100</MaxAutoParticipantIndex></Discovery>,";

using Qos = std::unique_ptr<dds_qos_t, decltype(&dds_delete_qos)>;

absl::StatusOr<dds_entity_t> Created(dds_entity_t entity, absl::string_view what) {
  if (entity >= 0) return entity;
  return absl::FailedPreconditionError(absl::StrCat("cannot ", what, ": ", dds_strretcode(entity)));
}

Qos QosOf(const Topic& topic) {
  Qos qos(dds_create_qos(), dds_delete_qos);
  dds_qset_reliability(qos.get(),
                       topic.reliable ? DDS_RELIABILITY_RELIABLE : DDS_RELIABILITY_BEST_EFFORT,
                       kMaxBlocking);
  dds_qset_durability(qos.get(),
                      topic.latched ? DDS_DURABILITY_TRANSIENT_LOCAL : DDS_DURABILITY_VOLATILE);
  dds_qset_history(qos.get(), DDS_HISTORY_KEEP_LAST, topic.depth);
  return qos;
}

std::string PolicyName(uint32_t id) {
  switch (id) {
    case DDS_RELIABILITY_QOS_POLICY_ID:
      return "reliability";
    case DDS_DURABILITY_QOS_POLICY_ID:
      return "durability";
    default:
      return absl::StrCat("DDS policy ", id);
  }
}

}  // namespace

std::string Topic::type_name() const {
  return absl::StrReplaceAll(absl::StripSuffix(type->m_typename, "_"),
                             {{"::dds_::", "/"}, {"::", "/"}});
}

void Reader::TakeSerialized(absl::FunctionRef<void(absl::string_view)> use) const {
  ddsi_serdata* sample = nullptr;
  dds_sample_info_t info;
  for (int n = 0; n < depth_ && dds_takecdr(entity_, &sample, 1, &info, DDS_ANY_STATE) > 0; ++n) {
    // One without data only says that a publisher has gone.
    if (info.valid_data) {
      ddsrt_iovec_t bytes;
      ddsi_serdata* held = ddsi_serdata_to_ser_ref(sample, 0, ddsi_serdata_size(sample), &bytes);
      use({static_cast<const char*>(bytes.iov_base), bytes.iov_len});
      ddsi_serdata_to_ser_unref(held, &bytes);
    }
    ddsi_serdata_unref(sample);
  }
}

void Reader::Take(absl::FunctionRef<void(const void*)> use) const {
  for (int n = 0; n < depth_; ++n) {
    void* sample = nullptr;
    dds_sample_info_t info;
    if (dds_take(entity_, &sample, &info, 1, 1) <= 0) return;
    if (info.valid_data) use(sample);
    dds_return_loan(entity_, &sample, 1);
  }
}

Reader::Publishers Reader::publishers() const {
  dds_subscription_matched_status_t matched{};
  dds_requested_incompatible_qos_status_t incompatible{};
  dds_get_subscription_matched_status(entity_, &matched);
  dds_get_requested_incompatible_qos_status(entity_, &incompatible);
  return {static_cast<int>(matched.current_count), static_cast<int>(incompatible.total_count),
          PolicyName(incompatible.last_policy_id)};
}

absl::StatusOr<std::unique_ptr<Participant>> Participant::Join(int domain, bool localhost_only) {
  const char* uri = std::getenv("CYCLONEDDS_URI");
  const std::string configuration =
      absl::StrCat(kBufferConfiguration, localhost_only ? kLoopbackConfiguration : "",
                   uri == nullptr ? "" : uri);
  const std::string what = absl::StrCat("join DDS domain ", domain);
  std::unique_ptr<Participant> joined(new Participant);
  DRIFTLESS_ASSIGN_OR_RETURN(joined->domain_,
                             Created(dds_create_domain(domain, configuration.c_str()), what));
  DRIFTLESS_ASSIGN_OR_RETURN(joined->participant_,
                             Created(dds_create_participant(domain, nullptr, nullptr), what));
  DRIFTLESS_ASSIGN_OR_RETURN(joined->waitset_,
                             Created(dds_create_waitset(joined->participant_), what));
  return joined;
}

Participant::~Participant() {
  if (domain_ > 0) dds_delete(domain_);
}

absl::StatusOr<dds_entity_t> Participant::Declare(const Topic& topic) const {
  const std::string name = "rt" + topic.name;
  return Created(dds_create_topic(participant_, topic.type, name.c_str(), nullptr, nullptr),
                 absl::StrCat("use ", topic.name, " for ", topic.type_name()));
}

absl::StatusOr<Reader> Participant::Subscribe(const Topic& topic) {
  DRIFTLESS_ASSIGN_OR_RETURN(const dds_entity_t declared, Declare(topic));
  const Qos qos = QosOf(topic);
  dds_qset_ignorelocal(qos.get(), DDS_IGNORELOCAL_PARTICIPANT);
  const std::string what = "subscribe to " + topic.name;
  DRIFTLESS_ASSIGN_OR_RETURN(
      const dds_entity_t reader,
      Created(dds_create_reader(participant_, declared, qos.get(), nullptr), what));
  DRIFTLESS_ASSIGN_OR_RETURN(const dds_entity_t has_messages,
                             Created(dds_create_readcondition(reader, DDS_ANY_STATE), what));
  DRIFTLESS_RETURN_IF_ERROR(Created(dds_waitset_attach(waitset_, has_messages, 0), what).status());
  return Reader(reader, topic.depth);
}

absl::StatusOr<Writer> Participant::Advertise(const Topic& topic) {
  DRIFTLESS_ASSIGN_OR_RETURN(const dds_entity_t declared, Declare(topic));
  const Qos qos = QosOf(topic);
  // ROS 2's subscribers silently ignore a writer of XCDR2.
  const dds_data_representation_id_t representation = DDS_DATA_REPRESENTATION_XCDR1;
  dds_qset_data_representation(qos.get(), 1, &representation);
  dds_qset_writer_data_lifecycle(qos.get(), /*autodispose=*/false);
  DRIFTLESS_ASSIGN_OR_RETURN(const dds_entity_t writer,
                             Created(dds_create_writer(participant_, declared, qos.get(), nullptr),
                                     "publish " + topic.name));
  return Writer(writer);
}

void Participant::Wait(absl::Duration patience) const {
  dds_waitset_wait(waitset_, nullptr, 0, absl::ToInt64Nanoseconds(patience));
}

}  // namespace driftless::ros2
