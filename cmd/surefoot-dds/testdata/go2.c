// A Unitree Go2 on rt/lowstate and rt/lowcmd, with types from idlc. It ends when its input does.
//
//   go2 [-d DOMAIN] [-r HZ] [-n TRIPS] MODE
//
// robot  Publishes a state at HZ, and prints each command as a line of JSON. Its "fault" is "",
//        or the first of crc, head, level_flag and mode that is wrong.
// time   Also stamps each state's first q, and times the first sound command whose first q has
//        the stamp. It prints only faults, and a summary of every TRIPS round trips.
// echo   Is a controller: it answers each state with a command of the same q.
//
// Lines of input change the state: "buttons BITS", "sticks LX LY RX RY", "q JOINT RADIANS",
// "quaternion W X Y Z", "pause" and "resume". "tap BITS" presses buttons in one state only.
#include <dds/dds.h>
#include <math.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "go2.h"

typedef unitree_go_msg_dds__LowState_ LowState;
typedef unitree_go_msg_dds__LowCmd_ LowCmd;
typedef unitree_go_msg_dds__MotorCmd_ MotorCmd;
_Static_assert(sizeof(LowCmd) == 812, "the size of Unitree's struct");

// Stamp n is the angle (n + 1) / STAMPS, which a float holds exactly.
enum { JOINTS = 12, STAMPS = 1024 };
static const int64_t SECOND = 1000000000;

static int rate = 500;
static int trips = 1000;
static bool timing;
static dds_entity_t writer;

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static LowState state = {.head = {0xfe, 0xef}, .imu_state = {.quaternion = {1}, .accelerometer = {0, 0, 9.81}}};
static bool paused;
static uint16_t tapped;
static int64_t sent[STAMPS];  // 0 once answered

static int64_t now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec * SECOND + time.tv_nsec;
}

// It covers the padded struct, less its last word.
static uint32_t checksum(const void *message, size_t size) {
  uint32_t sum = 0xffffffff;
  for (size_t offset = 0; offset + 4 < size; offset += 4) {
    uint32_t word;
    memcpy(&word, (const char *)message + offset, 4);
    sum ^= word;
    for (int bit = 0; bit < 32; bit++) sum = (sum << 1) ^ (-(sum >> 31) & 0x04c11db7);
  }
  return sum;
}

static const char *fault(const LowCmd *command) {
  if (command->crc != checksum(command, sizeof *command)) return "crc";
  if (command->head[0] != 0xfe || command->head[1] != 0xef) return "head";
  if (command->level_flag != 0xff) return "level_flag";
  for (int i = 0; i < JOINTS; i++) {
    if (command->motor_cmd[i].mode != 1) return "mode";
  }
  return "";
}

static void print_field(const LowCmd *command, const char *name, size_t offset) {
  printf(",\"%s\":[", name);
  for (int i = 0; i < JOINTS; i++) {
    const float *value = (const float *)((const char *)&command->motor_cmd[i] + offset);
    printf("%s%.9g", i ? "," : "", *value);
  }
  printf("]");
}

static void print_command(const LowCmd *command) {
  printf("{\"fault\":\"%s\"", fault(command));
  print_field(command, "q", offsetof(MotorCmd, q));
  print_field(command, "dq", offsetof(MotorCmd, dq));
  print_field(command, "tau", offsetof(MotorCmd, tau));
  print_field(command, "kp", offsetof(MotorCmd, kp));
  print_field(command, "kd", offsetof(MotorCmd, kd));
  printf("}\n");
}

static int ascending(const void *a, const void *b) {
  double difference = *(const double *)a - *(const double *)b;
  return (difference > 0) - (difference < 0);
}

static void record_trip(double microseconds) {
  static double *times;
  static int count;
  if (!times) times = calloc(trips, sizeof *times);
  times[count] = microseconds;
  count++;
  if (count < trips) return;
  qsort(times, trips, sizeof *times, ascending);
  printf("{\"trips\":%d,\"median_us\":%.1f,\"p99_us\":%.1f}\n", trips, times[trips / 2], times[trips * 99 / 100]);
  count = 0;
}

static void time_command(const LowCmd *command, int64_t arrived) {
  double scaled = command->motor_cmd[0].q * STAMPS - 1;
  long stamp = lround(scaled);
  if (stamp < 0 || stamp >= STAMPS || fabs(scaled - stamp) > 0.001) return;
  pthread_mutex_lock(&lock);
  int64_t left = sent[stamp];
  sent[stamp] = 0;
  pthread_mutex_unlock(&lock);
  if (left) record_trip((arrived - left) / 1e3);
}

static bool take(dds_entity_t reader, void *sample) {
  dds_sample_info_t info;
  while (dds_take(reader, &sample, &info, 1, 1) > 0) {
    if (info.valid_data) return true;
  }
  return false;
}

static void on_command(dds_entity_t reader, void *unused) {
  static LowCmd command;  // static, so its padding is zero
  while (take(reader, &command)) {
    int64_t arrived = now();
    if (timing && !*fault(&command)) {
      time_command(&command, arrived);
    } else {
      print_command(&command);
    }
  }
}

static void on_state(dds_entity_t reader, void *unused) {
  static LowState heard;
  static LowCmd command = {.head = {0xfe, 0xef}, .level_flag = 0xff};
  while (take(reader, &heard)) {
    for (int i = 0; i < JOINTS; i++) {
      command.motor_cmd[i].mode = 1;
      command.motor_cmd[i].q = heard.motor_state[i].q;
    }
    command.crc = checksum(&command, sizeof command);
    dds_write(writer, &command);
  }
}

static void publish_state(int stamp) {
  static LowState copy;
  pthread_mutex_lock(&lock);
  bool silent = paused;
  memcpy(&copy, &state, sizeof state);
  if (tapped) memcpy(copy.wireless_remote + 2, &tapped, 2);
  tapped = 0;
  copy.tick = now() / 1000000;
  if (timing) copy.motor_state[0].q = (stamp + 1.0) / STAMPS;
  copy.crc = checksum(&copy, sizeof copy);
  sent[stamp] = now();
  pthread_mutex_unlock(&lock);
  if (!silent) dds_write(writer, &copy);
}

static void *publish_states(void *unused) {
  int64_t due = now();
  for (int stamp = 0;; stamp = (stamp + 1) % STAMPS) {
    publish_state(stamp);
    due += SECOND / rate;
    clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &(struct timespec){due / SECOND, due % SECOND}, NULL);
  }
  return NULL;
}

static bool obey(const char *line) {
  uint8_t *remote = state.wireless_remote;
  uint16_t buttons;
  unsigned joint;
  float v[4];
  if (sscanf(line, "buttons %hu", &buttons) == 1) {
    memcpy(remote + 2, &buttons, 2);
  } else if (sscanf(line, "tap %hu", &buttons) == 1) {
    tapped = buttons;
  } else if (sscanf(line, "sticks %f %f %f %f", &v[0], &v[1], &v[2], &v[3]) == 4) {
    memcpy(remote + 4, &v[0], 4);
    memcpy(remote + 20, &v[1], 4);
    memcpy(remote + 8, &v[2], 4);
    memcpy(remote + 12, &v[3], 4);
  } else if (sscanf(line, "quaternion %f %f %f %f", &v[0], &v[1], &v[2], &v[3]) == 4) {
    memcpy(state.imu_state.quaternion, v, sizeof v);
  } else if (sscanf(line, "q %u %f", &joint, &v[0]) == 2 && joint < JOINTS) {
    state.motor_state[joint].q = v[0];
  } else if (!strcmp(line, "pause\n")) {
    paused = true;
  } else if (!strcmp(line, "resume\n")) {
    paused = false;
  } else {
    return false;
  }
  return true;
}

static void require(bool condition, const char *complaint) {
  if (condition) return;
  fprintf(stderr, "go2: %s\n", complaint);
  _exit(1);
}

int main(int argc, char **argv) {
  const char *usage = "usage: go2 [-d DOMAIN] [-r HZ] [-n TRIPS] robot|time|echo";
  int domain = 0;
  for (;;) {
    int option = getopt(argc, argv, "d:r:n:");
    if (option < 0) break;
    require(option != '?', usage);
    if (option == 'd') domain = atoi(optarg);
    if (option == 'r') rate = atoi(optarg);
    if (option == 'n') trips = atoi(optarg);
  }
  require(optind == argc - 1 && rate > 0 && trips > 0, usage);
  bool echo = !strcmp(argv[optind], "echo");
  timing = !strcmp(argv[optind], "time");
  require(echo || timing || !strcmp(argv[optind], "robot"), usage);
  static const LowCmd zero;
  require(checksum(&zero, sizeof zero) == 0x4b5a4880, "the checksum of an empty command is not Unitree's");
  setlinebuf(stdout);

  dds_entity_t self = dds_create_participant(domain, NULL, NULL);
  dds_entity_t states = dds_create_topic(self, &unitree_go_msg_dds__LowState__desc, "rt/lowstate", NULL, NULL);
  dds_entity_t commands = dds_create_topic(self, &unitree_go_msg_dds__LowCmd__desc, "rt/lowcmd", NULL, NULL);
  writer = dds_create_writer(self, echo ? commands : states, NULL, NULL);
  dds_listener_t *listener = dds_create_listener(NULL);
  dds_lset_data_available(listener, echo ? on_state : on_command);
  dds_entity_t reader = dds_create_reader(self, echo ? states : commands, NULL, listener);
  require(writer > 0 && reader > 0, "cannot join the domain");

  pthread_t publisher;
  if (!echo) pthread_create(&publisher, NULL, publish_states, NULL);
  char line[256];
  while (fgets(line, sizeof line, stdin)) {
    pthread_mutex_lock(&lock);
    require(obey(line), line);
    pthread_mutex_unlock(&lock);
  }
  dds_delete(self);
  _exit(0);
}
