// What the Go files call. A negative result is one of Cyclone's return codes.
#pragma once

#include "library.h"

enum { HEADER_BYTES = 4, MAX_PAYLOAD_BYTES = 256 * 1024 };

// A payload is CDR with its header. It is the sample type of every raw topic.
typedef struct {
  const unsigned char *bytes;
  size_t size;
} payload;

// sertype.c
struct ddsi_sertype *raw_sertype(const char *type_name);
// The bytes are NULL if there were too many to keep.
payload raw_payload(const struct ddsi_serdata *data);

// endpoint.c
dds_entity_t raw_subscribe(dds_entity_t participant, const char *topic, const char *type_name, uintptr_t subscription);
dds_entity_t raw_publish(dds_entity_t participant, const char *topic, const char *type_name);
dds_return_t raw_write(dds_entity_t writer, const unsigned char *bytes, size_t size);

// domain.c
void capture_log(void);
// The name lives as long as the domain. It is NULL past the last interface.
const char *interface_in_use(dds_entity_t participant, int index);
