//go:build dds

// Readers and writers of raw topics.
#include "_cgo_export.h"
#include "binding.h"

// A reader is emptied as each sample arrives, so this only covers two threads that deliver at once.
enum { READER_DEPTH = 16 };

static dds_entity_t create_topic(dds_entity_t participant, const char *name, const char *type_name) {
  struct ddsi_sertype *type = raw_sertype(type_name);
  dds_entity_t topic = dds_create_topic_sertype(participant, name, &type, NULL, NULL, NULL);
  if (topic < 0) ddsi_sertype_free(type);
  return topic;
}

static dds_qos_t *create_qos(dds_reliability_kind_t reliability, int depth) {
  dds_qos_t *qos = dds_create_qos();
  dds_qset_reliability(qos, reliability, 0);
  dds_qset_durability(qos, DDS_DURABILITY_VOLATILE);
  dds_qset_history(qos, DDS_HISTORY_KEEP_LAST, depth);
  dds_qset_ignorelocal(qos, DDS_IGNORELOCAL_PARTICIPANT);
  dds_qset_data_representation(qos, 1, (dds_data_representation_id_t[]){DDS_DATA_REPRESENTATION_XCDR1});
  return qos;
}

// This runs on the thread that read the packet.
static void on_data(dds_entity_t reader, void *subscription) {
  struct ddsi_serdata *samples[READER_DEPTH];
  dds_sample_info_t infos[READER_DEPTH];
  int count = dds_takecdr(reader, samples, READER_DEPTH, infos, DDS_ANY_STATE);
  for (int i = 0; i < count; i++) {
    if (infos[i].valid_data) {
      payload taken = raw_payload(samples[i]);
      cycloneReceive((uintptr_t)subscription, (unsigned char *)taken.bytes, taken.size);
    }
    ddsi_serdata_unref(samples[i]);
  }
}

dds_entity_t raw_subscribe(dds_entity_t participant, const char *name, const char *type_name, uintptr_t subscription) {
  dds_entity_t topic = create_topic(participant, name, type_name);
  if (topic < 0) return topic;
  dds_qos_t *qos = create_qos(DDS_RELIABILITY_BEST_EFFORT, READER_DEPTH);
  dds_listener_t *listener = dds_create_listener((void *)subscription);
  dds_lset_data_available(listener, on_data);
  dds_entity_t reader = dds_create_reader(participant, topic, qos, listener);
  dds_delete_listener(listener);
  dds_delete_qos(qos);
  return reader;
}

dds_entity_t raw_publish(dds_entity_t participant, const char *name, const char *type_name) {
  dds_entity_t topic = create_topic(participant, name, type_name);
  if (topic < 0) return topic;
  // With a depth of one, a command that has been replaced is never sent again.
  dds_qos_t *qos = create_qos(DDS_RELIABILITY_RELIABLE, 1);
  dds_qset_writer_data_lifecycle(qos, false);
  dds_entity_t writer = dds_create_writer(participant, topic, qos, NULL);
  dds_delete_qos(qos);
  return writer;
}

dds_return_t raw_write(dds_entity_t writer, const unsigned char *bytes, size_t size) {
  return dds_write(writer, &(payload){bytes, size});
}
