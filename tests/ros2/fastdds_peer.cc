// A participant of another vendor's DDS, on loopback, that passes serialised messages as they are.
//
// Usage: fastdds_peer DOMAIN. It ends with its standard input, whose lines are
//   publish|subscribe TOPIC TYPE reliable|best_effort latched|volatile
//   send TOPIC HEX
// It prints `matched TOPIC` when a subscriber is found, and `message TOPIC HEX`.

#include <fastdds/rtps/transport/UDPv4TransportDescriptor.h>
#include <fastrtps/utils/IPLocator.h>

#include <cstring>
#include <fastdds/dds/domain/DomainParticipant.hpp>
#include <fastdds/dds/domain/DomainParticipantFactory.hpp>
#include <fastdds/dds/domain/DomainParticipantListener.hpp>
#include <fastdds/dds/publisher/DataWriter.hpp>
#include <fastdds/dds/publisher/Publisher.hpp>
#include <fastdds/dds/subscriber/DataReader.hpp>
#include <fastdds/dds/subscriber/SampleInfo.hpp>
#include <fastdds/dds/subscriber/Subscriber.hpp>
#include <iostream>
#include <map>
#include <mutex>
#include <string>
#include <vector>

#include "absl/strings/escaping.h"
#include "absl/strings/str_split.h"

namespace {

namespace fast = eprosima::fastdds::dds;
namespace rtps = eprosima::fastrtps::rtps;

constexpr int kDepth = 1'000;
constexpr uint32_t kHeartbeatNanoseconds = 100'000'000;

// A sample is a std::string of CDR.
class OpaqueType : public fast::TopicDataType {
 public:
  explicit OpaqueType(const std::string& name) {
    setName(name.c_str());
    m_typeSize = 1'024;
    m_isGetKeyDefined = false;
    auto_fill_type_object(false);
    auto_fill_type_information(false);
  }

  bool serialize(void* data, rtps::SerializedPayload_t* payload) override {
    const auto& bytes = *static_cast<std::string*>(data);
    std::memcpy(payload->data, bytes.data(), bytes.size());
    payload->length = bytes.size();
    return true;
  }
  bool deserialize(rtps::SerializedPayload_t* payload, void* data) override {
    static_cast<std::string*>(data)->assign(payload->data, payload->data + payload->length);
    return true;
  }
  std::function<uint32_t()> getSerializedSizeProvider(void* data) override {
    return [data] { return static_cast<std::string*>(data)->size(); };
  }
  void* createData() override { return new std::string; }
  void deleteData(void* data) override { delete static_cast<std::string*>(data); }
  bool getKey(void*, rtps::InstanceHandle_t*, bool) override { return false; }
};

class Printer : public fast::DomainParticipantListener {
 public:
  void on_publication_matched(fast::DataWriter* writer,
                              const fast::PublicationMatchedStatus& status) override {
    if (status.current_count_change > 0) Print("matched " + writer->get_topic()->get_name());
  }

  void on_data_available(fast::DataReader* reader) override {
    std::string bytes;
    for (fast::SampleInfo info;
         reader->take_next_sample(&bytes, &info) == ReturnCode_t::RETCODE_OK;) {
      if (!info.valid_data) continue;
      Print("message " + reader->get_topicdescription()->get_name() + " " +
            absl::BytesToHexString(bytes));
    }
  }

 private:
  void Print(const std::string& line) {
    const std::lock_guard lock(mutex_);
    std::cout << line << std::endl;
  }

  std::mutex mutex_;
};

fast::DomainParticipantQos OnLoopbackWithoutMulticast() {
  fast::DomainParticipantQos qos;
  const auto udp = std::make_shared<eprosima::fastdds::rtps::UDPv4TransportDescriptor>();
  udp->interfaceWhiteList = {"127.0.0.1"};
  qos.transport().use_builtin_transports = false;
  qos.transport().user_transports = {udp};
  rtps::Locator_t loopback;
  rtps::IPLocator::setIPv4(loopback, "127.0.0.1");
  qos.wire_protocol().builtin.initialPeersList.push_back(loopback);
  qos.wire_protocol().builtin.metatrafficUnicastLocatorList.push_back(loopback);
  return qos;
}

template <typename Qos>
Qos EndpointQos(const std::vector<std::string>& words) {
  Qos qos;
  qos.reliability().kind = words.at(3) == "reliable" ? fast::RELIABLE_RELIABILITY_QOS
                                                     : fast::BEST_EFFORT_RELIABILITY_QOS;
  qos.durability().kind = words.at(4) == "latched" ? fast::TRANSIENT_LOCAL_DURABILITY_QOS
                                                   : fast::VOLATILE_DURABILITY_QOS;
  qos.history().depth = kDepth;
  qos.resource_limits().max_samples_per_instance = kDepth;
  qos.endpoint().history_memory_policy = rtps::DYNAMIC_RESERVE_MEMORY_MODE;
  qos.data_sharing().off();
  return qos;
}

bool Serve(fast::DomainParticipant& participant, Printer& printer) {
  fast::Publisher* publisher = participant.create_publisher(fast::PUBLISHER_QOS_DEFAULT);
  fast::Subscriber* subscriber = participant.create_subscriber(fast::SUBSCRIBER_QOS_DEFAULT);
  std::map<std::string, fast::Topic*> topics;
  std::map<std::string, fast::DataWriter*> writers;
  for (std::string line; std::getline(std::cin, line);) {
    const std::vector<std::string> words = absl::StrSplit(line, ' ');
    const std::string& name = words.at(1);
    if (words[0] == "send") {
      std::string bytes = absl::HexStringToBytes(words.at(2));
      if (!writers.at(name)->write(&bytes)) return false;
      continue;
    }
    if (participant.find_type(words.at(2)).empty())
      participant.register_type(fast::TypeSupport(new OpaqueType(words[2])));
    fast::Topic*& topic = topics[name];
    if (topic == nullptr) topic = participant.create_topic(name, words[2], fast::TOPIC_QOS_DEFAULT);
    if (words[0] == "publish") {
      auto qos = EndpointQos<fast::DataWriterQos>(words);
      qos.reliable_writer_qos().times.heartbeatPeriod = {0, kHeartbeatNanoseconds};
      writers[name] = publisher->create_datawriter(topic, qos, &printer);
      if (writers[name] == nullptr) return false;
    } else if (!subscriber->create_datareader(topic, EndpointQos<fast::DataReaderQos>(words),
                                              &printer)) {
      return false;
    }
  }
  return true;
}

}  // namespace

int main(int argc, char** argv) {
  auto* factory = fast::DomainParticipantFactory::get_instance();
  Printer printer;
  fast::DomainParticipant* participant =
      argc == 2 ? factory->create_participant(std::atoi(argv[1]), OnLoopbackWithoutMulticast())
                : nullptr;
  if (participant == nullptr) return 1;
  const bool served = Serve(*participant, printer);
  participant->delete_contained_entities();
  factory->delete_participant(participant);
  return served ? 0 : 1;
}
