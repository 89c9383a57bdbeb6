// A ROS 2 robot on Fast DDS, with ROS's default QoS. It ends when its input does.
//
//   ros2 [DOMAIN [HZ]]
//
// It publishes /joint_states, of the joints hip and knee, and a level /imu. It prints each
// Float64MultiArray on /commands and each Twist on /cmd_vel as a line of JSON.
// A line of input, "position HIP KNEE", moves the joints, which start at 0.25 and -0.5.
#include <fastcdr/Cdr.h>
#include <fastdds/rtps/transport/UDPv4TransportDescriptor.h>

#include <atomic>
#include <chrono>
#include <cstdio>
#include <fastdds/dds/domain/DomainParticipant.hpp>
#include <fastdds/dds/domain/DomainParticipantFactory.hpp>
#include <fastdds/dds/publisher/DataWriter.hpp>
#include <fastdds/dds/publisher/Publisher.hpp>
#include <fastdds/dds/subscriber/DataReader.hpp>
#include <fastdds/dds/subscriber/SampleInfo.hpp>
#include <fastdds/dds/subscriber/Subscriber.hpp>
#include <thread>

using namespace eprosima::fastdds::dds;
using eprosima::fastcdr::Cdr;
using eprosima::fastcdr::FastBuffer;
using eprosima::fastrtps::rtps::SerializedPayload_t;
using Doubles = std::vector<double>;

// A sample is the function that writes or reads its fields.
using Fields = std::function<void(Cdr &)>;

struct Type : TopicDataType {
  static constexpr uint32_t maxBytes = 4096;

  explicit Type(const char *name) {
    setName(name);
    m_typeSize = maxBytes;
    m_isGetKeyDefined = false;
    auto_fill_type_object(false);
    auto_fill_type_information(false);
  }

  bool serialize(void *fields, SerializedPayload_t *payload) override {
    memset(payload->data, 0, payload->max_size);
    FastBuffer buffer(reinterpret_cast<char *>(payload->data), payload->max_size);
    Cdr cdr(buffer, Cdr::LITTLE_ENDIANNESS, Cdr::DDS_CDR);
    cdr.serialize_encapsulation();
    (*static_cast<Fields *>(fields))(cdr);
    payload->encapsulation = CDR_LE;
    payload->length = cdr.getSerializedDataLength();
    return true;
  }

  bool deserialize(SerializedPayload_t *payload, void *fields) override {
    FastBuffer buffer(reinterpret_cast<char *>(payload->data), payload->length);
    Cdr cdr(buffer, Cdr::DEFAULT_ENDIAN, Cdr::DDS_CDR);
    try {
      cdr.read_encapsulation();
      (*static_cast<Fields *>(fields))(cdr);
    } catch (const std::exception &) {
      printf("{\"fault\":\"malformed %s\"}\n", getName());
    }
    return true;
  }

  std::function<uint32_t()> getSerializedSizeProvider(void *) override {
    return [] { return maxBytes; };
  }
  void *createData() override { return new Fields; }
  void deleteData(void *fields) override { delete static_cast<Fields *>(fields); }
  bool getKey(void *, InstanceHandle_t *, bool) override { return false; }
};

struct Listener : DataReaderListener {
  Fields fields;

  void on_data_available(DataReader *reader) override {
    SampleInfo info;
    while (reader->take_next_sample(&fields, &info) == ReturnCode_t::RETCODE_OK) {
    }
  }
};

static std::atomic<double> hip{0.25};
static std::atomic<double> knee{-0.5};

static void writeHeader(Cdr &cdr) {
  timespec now;
  clock_gettime(CLOCK_REALTIME, &now);
  cdr << int32_t(now.tv_sec) << uint32_t(now.tv_nsec) << std::string("base");
}

static void writeJointState(Cdr &cdr) {
  writeHeader(cdr);
  cdr << std::vector<std::string>{"hip", "knee"};
  cdr << Doubles{hip, knee} << Doubles{0, 0} << Doubles{};
}

static void writeImu(Cdr &cdr) {
  const std::array<double, 9> covariance{};
  writeHeader(cdr);
  cdr << 0.0 << 0.0 << 0.0 << 1.0 << covariance;
  cdr << 0.0 << 0.0 << 0.125 << covariance;
  cdr << 0.0 << 0.0 << 9.81 << covariance;
}

static void print(const char *topic, const Doubles &values) {
  flockfile(stdout);
  printf("{\"topic\":\"%s\",\"data\":[", topic);
  for (size_t i = 0; i < values.size(); i++) printf("%s%.17g", i ? "," : "", values[i]);
  printf("]}\n");
  funlockfile(stdout);
}

static void readMultiArray(Cdr &cdr) {
  uint32_t dimensions, size, stride, offset;
  std::string label;
  Doubles data;
  cdr >> dimensions;
  for (uint32_t i = 0; i < dimensions; i++) cdr >> label >> size >> stride;
  cdr >> offset >> data;
  print("/commands", data);
}

// The data are the linear velocity, then the angular.
static void readTwist(Cdr &cdr) {
  Doubles data(6);
  cdr.deserializeArray(data.data(), data.size());
  print("/cmd_vel", data);
}

template <class Entity>
static Entity *must(Entity *entity) {
  if (entity) return entity;
  fprintf(stderr, "ros2: cannot join the domain\n");
  _Exit(1);
}

static DomainParticipant *join(int domain) {
  // Shared memory would reach outside the network namespace.
  DomainParticipantQos qos;
  qos.transport().use_builtin_transports = false;
  qos.transport().user_transports.push_back(std::make_shared<eprosima::fastdds::rtps::UDPv4TransportDescriptor>());
  return must(DomainParticipantFactory::get_instance()->create_participant(domain, qos));
}

static Topic *createTopic(DomainParticipant *self, const char *name, const char *type) {
  self->register_type(TypeSupport(new Type(type)));
  return must(self->create_topic(name, type, TOPIC_QOS_DEFAULT));
}

template <class Qos>
static Qos rosQos() {
  Qos qos;
  qos.reliability().kind = RELIABLE_RELIABILITY_QOS;
  qos.durability().kind = VOLATILE_DURABILITY_QOS;
  qos.history().depth = 10;
  qos.data_sharing().off();
  return qos;
}

static DataWriter *advertise(DomainParticipant *self, const char *name, const char *type) {
  Publisher *publisher = self->create_publisher(PUBLISHER_QOS_DEFAULT);
  return must(publisher->create_datawriter(createTopic(self, name, type), rosQos<DataWriterQos>()));
}

static void subscribe(DomainParticipant *self, const char *name, const char *type, Fields fields) {
  auto listener = new Listener;
  listener->fields = fields;
  Subscriber *subscriber = self->create_subscriber(SUBSCRIBER_QOS_DEFAULT);
  must(subscriber->create_datareader(createTopic(self, name, type), rosQos<DataReaderQos>(), listener));
}

static void obey() {
  double a, b;
  while (scanf(" position %lf %lf", &a, &b) == 2) {
    hip = a;
    knee = b;
  }
  _Exit(0);
}

int main(int argc, char **argv) {
  setlinebuf(stdout);
  DomainParticipant *self = join(argc > 1 ? atoi(argv[1]) : 0);
  const std::chrono::microseconds period(1000000 / (argc > 2 ? atoi(argv[2]) : 200));
  DataWriter *joints = advertise(self, "rt/joint_states", "sensor_msgs::msg::dds_::JointState_");
  DataWriter *imu = advertise(self, "rt/imu", "sensor_msgs::msg::dds_::Imu_");
  subscribe(self, "rt/commands", "std_msgs::msg::dds_::Float64MultiArray_", readMultiArray);
  subscribe(self, "rt/cmd_vel", "geometry_msgs::msg::dds_::Twist_", readTwist);

  std::thread input(obey);
  Fields jointFields = writeJointState;
  Fields imuFields = writeImu;
  for (auto due = std::chrono::steady_clock::now();; due += period) {
    std::this_thread::sleep_until(due);
    joints->write(&jointFields);
    imu->write(&imuFields);
  }
}
