//go:build dds

// Cyclone's log, and its choice of network interfaces.
#include "_cgo_export.h"
#include "binding.h"

static void on_log(void *unused, const dds_log_data_t *entry) {
  cycloneLog((char *)entry->message, entry->size);
}

void capture_log(void) {
  dds_set_log_sink(on_log, NULL);
}

// No call returns a domain's settings, but a type points to them once it has a topic.
const char *interface_in_use(dds_entity_t participant, int index) {
  struct ddsi_sertype *type = raw_sertype("surefoot::Unused");
  dds_entity_t topic = dds_create_topic_sertype(participant, "surefoot/unused", &type, NULL, NULL, NULL);
  if (topic < 0) {
    ddsi_sertype_free(type);
    return NULL;
  }
  const struct ddsi_domaingv *domain = ddsrt_atomic_ldvoidp(&type->gv);
  const char *name = index < domain->n_interfaces ? domain->interfaces[index].name : NULL;
  dds_delete(topic);
  return name;
}
