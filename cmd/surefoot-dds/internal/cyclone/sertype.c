//go:build dds

// A keyless DDS type, of any name, whose samples stay serialised.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "binding.h"

typedef struct {
  struct ddsi_serdata base;
  bool oversized;
  uint32_t size;
  unsigned char bytes[];
} raw_data;

// RTPS sends whole words, so the size is rounded up, with zeros. An oversized sample
// stays as an empty marker, for its reader to count.
static raw_data *new_data(const struct ddsi_sertype *type, enum ddsi_serdata_kind kind, size_t size) {
  bool oversized = size > MAX_PAYLOAD_BYTES;
  size_t padded = oversized ? HEADER_BYTES : (size + 3) / 4 * 4;
  raw_data *data = calloc(1, sizeof *data + padded);
  if (!data) abort();  // as Cyclone's own allocator does
  ddsi_serdata_init(&data->base, type, kind);
  data->base.hash = type->serdata_basehash;
  data->oversized = oversized;
  data->size = padded;
  return data;
}

payload raw_payload(const struct ddsi_serdata *base) {
  const raw_data *data = (const raw_data *)base;
  return (payload){data->oversized ? NULL : data->bytes, data->size};
}

// Fragments come in the order of their first bytes, and may overlap.
static struct ddsi_serdata *from_fragments(const struct ddsi_sertype *type, enum ddsi_serdata_kind kind,
                                           const struct nn_rdata *fragment, size_t size) {
  raw_data *data = new_data(type, kind, size);
  if (data->oversized) return &data->base;
  size_t filled = 0;
  for (; fragment && fragment->min <= filled; fragment = fragment->nextfrag) {
    size_t end = fragment->maxp1 < size ? fragment->maxp1 : size;
    if (end <= filled) continue;
    const unsigned char *start = NN_RMSG_PAYLOADOFF(fragment->rmsg, NN_RDATA_PAYLOAD_OFF(fragment));
    memcpy(data->bytes + filled, start + (filled - fragment->min), end - filled);
    filled = end;
  }
  if (filled < size) {
    free(data);
    return NULL;
  }
  return &data->base;
}

static struct ddsi_serdata *from_vectors(const struct ddsi_sertype *type, enum ddsi_serdata_kind kind,
                                         ddsrt_msg_iovlen_t count, const ddsrt_iovec_t *vectors, size_t size) {
  raw_data *data = new_data(type, kind, size);
  if (data->oversized) return &data->base;
  size_t filled = 0;
  for (ddsrt_msg_iovlen_t i = 0; i < count; i++) {
    size_t length = vectors[i].iov_len < size - filled ? vectors[i].iov_len : size - filled;
    memcpy(data->bytes + filled, vectors[i].iov_base, length);
    filled += length;
  }
  return &data->base;
}

static struct ddsi_serdata *empty_key(const struct ddsi_sertype *type) {
  return &new_data(type, SDK_KEY, HEADER_BYTES)->base;
}

static struct ddsi_serdata *from_keyhash(const struct ddsi_sertype *type, const struct ddsi_keyhash *hash) {
  return empty_key(type);
}

static struct ddsi_serdata *from_sample(const struct ddsi_sertype *type, enum ddsi_serdata_kind kind, const void *sample) {
  if (kind != SDK_DATA) return empty_key(type);
  const payload *given = sample;
  ddsrt_iovec_t vector = {.iov_base = (void *)given->bytes, .iov_len = given->size};
  return from_vectors(type, kind, 1, &vector, given->size);
}

static struct ddsi_serdata *to_untyped(const struct ddsi_serdata *data) {
  struct ddsi_serdata *key = empty_key(data->type);
  key->type = NULL;  // it may outlive the type
  return key;
}

static uint32_t get_size(const struct ddsi_serdata *data) {
  return ((const raw_data *)data)->size;
}

static void to_bytes(const struct ddsi_serdata *data, size_t offset, size_t size, void *out) {
  memcpy(out, ((const raw_data *)data)->bytes + offset, size);
}

static struct ddsi_serdata *lend_bytes(const struct ddsi_serdata *data, size_t offset, size_t size, ddsrt_iovec_t *loan) {
  loan->iov_base = ((raw_data *)data)->bytes + offset;
  loan->iov_len = size;
  return ddsi_serdata_ref(data);
}

static void return_bytes(struct ddsi_serdata *data, const ddsrt_iovec_t *loan) {
  ddsi_serdata_unref(data);
}

static void free_data(struct ddsi_serdata *data) {
  free(data);
}

static bool same_key(const struct ddsi_serdata *a, const struct ddsi_serdata *b) {
  return true;
}

static void get_keyhash(const struct ddsi_serdata *data, struct ddsi_keyhash *hash, bool force_md5) {
  memset(hash, 0, sizeof *hash);
}

static size_t print(const struct ddsi_sertype *type, const struct ddsi_serdata *data, char *out, size_t size) {
  return snprintf(out, size, "(%u bytes)", get_size(data));
}

// Readers take the serialised form, so nothing is ever deserialised.
static bool to_sample(const struct ddsi_serdata *data, void *sample, void **buffer, void *limit) {
  return false;
}

static bool untyped_to_sample(const struct ddsi_sertype *type, const struct ddsi_serdata *data, void *sample,
                              void **buffer, void *limit) {
  return true;
}

static const struct ddsi_serdata_ops data_ops = {
    .eqkey = same_key,
    .get_size = get_size,
    .from_ser = from_fragments,
    .from_ser_iov = from_vectors,
    .from_keyhash = from_keyhash,
    .from_sample = from_sample,
    .to_ser = to_bytes,
    .to_ser_ref = lend_bytes,
    .to_ser_unref = return_bytes,
    .to_sample = to_sample,
    .to_untyped = to_untyped,
    .untyped_to_sample = untyped_to_sample,
    .free = free_data,
    .print = print,
    .get_keyhash = get_keyhash,
};

static void free_type(struct ddsi_sertype *type) {
  ddsi_sertype_fini(type);
  free(type);
}

static void zero_samples(const struct ddsi_sertype *type, void *samples, size_t count) {
  memset(samples, 0, count * sizeof(payload));
}

static void realloc_samples(void **pointers, const struct ddsi_sertype *type, void *old, size_t old_count, size_t count) {
  payload *samples = dds_realloc(old, count * sizeof *samples);
  for (size_t i = 0; i < count; i++) {
    if (i >= old_count) samples[i] = (payload){0};
    pointers[i] = &samples[i];
  }
}

static void free_samples(const struct ddsi_sertype *type, void **pointers, size_t count, dds_free_op_t op) {
  if (count > 0 && (op & DDS_FREE_ALL_BIT)) dds_free(pointers[0]);
}

// Cyclone has compared and hashed the names already, and there is nothing more to a type.
static bool same_type(const struct ddsi_sertype *a, const struct ddsi_sertype *b) {
  return true;
}

static uint32_t hash_type(const struct ddsi_sertype *type) {
  return 0;
}

static const struct ddsi_sertype_ops type_ops = {
    .version = ddsi_sertype_v0,
    .free = free_type,
    .zero_samples = zero_samples,
    .realloc_samples = realloc_samples,
    .free_samples = free_samples,
    .equal = same_type,
    .hash = hash_type,
};

struct ddsi_sertype *raw_sertype(const char *type_name) {
  struct ddsi_sertype *type = calloc(1, sizeof *type);
  if (!type) abort();
  ddsi_sertype_init_flags(type, type_name, &type_ops, &data_ops, DDSI_SERTYPE_FLAG_TOPICKIND_NO_KEY);
  return type;
}
