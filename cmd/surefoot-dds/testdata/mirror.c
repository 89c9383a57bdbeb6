// Sends each test::Bytes from rt/ping back on rt/pong, reliably, with types from idlc. A line of
// input, "send SIZE", sends that many bytes unasked. It ends when its input does.
//
//   mirror [QUIRK]
//
// A quirk keeps others from matching: exclusive, durable, partition or xcdr2. With keyed, it
// writes a test::Keyed instead.
#include <dds/dds.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "mirror.h"

static dds_entity_t writer;

static void on_ping(dds_entity_t reader, void *unused) {
  void *sample = NULL;
  dds_sample_info_t info;
  while (dds_take(reader, &sample, &info, 1, 1) > 0) {
    if (info.valid_data) dds_write(writer, sample);
    dds_return_loan(reader, &sample, 1);
    sample = NULL;
  }
}

static dds_qos_t *create_qos(const char *quirk) {
  dds_qos_t *qos = dds_create_qos();
  dds_qset_reliability(qos, DDS_RELIABILITY_RELIABLE, DDS_SECS(1));
  if (!strcmp(quirk, "exclusive")) dds_qset_ownership(qos, DDS_OWNERSHIP_EXCLUSIVE);
  if (!strcmp(quirk, "durable")) dds_qset_durability(qos, DDS_DURABILITY_TRANSIENT_LOCAL);
  if (!strcmp(quirk, "partition")) dds_qset_partition1(qos, "lab");
  if (!strcmp(quirk, "xcdr2")) {
    dds_qset_data_representation(qos, 1, (dds_data_representation_id_t[]){DDS_DATA_REPRESENTATION_XCDR2});
  }
  return qos;
}

int main(int argc, char **argv) {
  const char *quirk = argc > 1 ? argv[1] : "";
  dds_qos_t *qos = create_qos(quirk);
  dds_entity_t self = dds_create_participant(0, NULL, NULL);
  dds_entity_t ping = dds_create_topic(self, &test_Bytes_desc, "rt/ping", NULL, NULL);
  dds_entity_t pong = dds_create_topic(self, strcmp(quirk, "keyed") ? &test_Bytes_desc : &test_Keyed_desc, "rt/pong", NULL, NULL);
  writer = dds_create_writer(dds_create_publisher(self, qos, NULL), pong, qos, NULL);
  dds_listener_t *listener = dds_create_listener(NULL);
  dds_lset_data_available(listener, on_ping);
  dds_entity_t reader = dds_create_reader(dds_create_subscriber(self, qos, NULL), ping, qos, listener);
  if (writer < 0 || reader < 0) {
    fprintf(stderr, "mirror: cannot join the domain\n");
    return 1;
  }

  unsigned size;
  while (scanf(" send %u", &size) == 1) {
    test_Bytes message = {.data = {._length = size, ._buffer = calloc(size, 1)}};
    dds_write(writer, &message);
    free(message.data._buffer);
  }
  dds_delete(self);
  return 0;
}
