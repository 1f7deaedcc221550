/* Generated from protocol descriptions: change those, not this. */
#pragma once

#include <sos/codec.h>

/* addressSpace.installTable */
#define SOS_ADDRESS_SPACE_INSTALL_TABLE 0x24a33726
typedef struct {
  sos_cap_t table;
  uint64_t address;
} sos_address_space_install_table_request_t;
SOS_INLINE void sos_address_space_install_table_code_request(sos_codec_t *codec, sos_address_space_install_table_request_t *value) {
  SOS_CODE_WORD(codec, value->table);
  SOS_CODE_WORD(codec, value->address);
}
typedef struct {
  uint64_t missing;
} sos_address_space_install_table_reply_t;
SOS_INLINE void sos_address_space_install_table_code_reply(sos_codec_t *codec, sos_address_space_install_table_reply_t *value) {
  SOS_CODE_WORD(codec, value->missing);
}
SOS_METHOD(sos_address_space_install_table, SOS_ADDRESS_SPACE_INSTALL_TABLE)

/* addressSpace.map */
#define SOS_ADDRESS_SPACE_MAP 0x3a1509f3
typedef struct {
  sos_cap_t frames;
  uint64_t address;
  struct {
    size_t count;
    uint64_t items[112];
  } pages;
  uint64_t rights;
  bool zero;
} sos_address_space_map_request_t;
SOS_INLINE void sos_address_space_map_code_request(sos_codec_t *codec, sos_address_space_map_request_t *value) {
  SOS_CODE_WORD(codec, value->frames);
  SOS_CODE_WORD(codec, value->address);
  for (size_t i0 = 0, n0 = sos_code_count(codec, &value->pages.count, 112); i0 < n0; i0++) {
    SOS_CODE_WORD(codec, value->pages.items[i0]);
  }
  SOS_CODE_WORD(codec, value->rights);
  SOS_CODE_WORD(codec, value->zero);
}
typedef struct {
  uint64_t mapped;
} sos_address_space_map_reply_t;
SOS_INLINE void sos_address_space_map_code_reply(sos_codec_t *codec, sos_address_space_map_reply_t *value) {
  SOS_CODE_WORD(codec, value->mapped);
}
SOS_METHOD(sos_address_space_map, SOS_ADDRESS_SPACE_MAP)

/* addressSpace.unmap */
#define SOS_ADDRESS_SPACE_UNMAP 0x2d31b62a
typedef struct {
  uint64_t address;
  uint64_t count;
} sos_address_space_unmap_request_t;
SOS_INLINE void sos_address_space_unmap_code_request(sos_codec_t *codec, sos_address_space_unmap_request_t *value) {
  SOS_CODE_WORD(codec, value->address);
  SOS_CODE_WORD(codec, value->count);
}
SOS_NO_FIELDS(sos_address_space_unmap, reply)
SOS_METHOD(sos_address_space_unmap, SOS_ADDRESS_SPACE_UNMAP)

/* addressSpace.restrict */
#define SOS_ADDRESS_SPACE_RESTRICT 0x2895b1b3
typedef struct {
  uint64_t address;
  uint64_t count;
  uint64_t keep;
} sos_address_space_restrict_request_t;
SOS_INLINE void sos_address_space_restrict_code_request(sos_codec_t *codec, sos_address_space_restrict_request_t *value) {
  SOS_CODE_WORD(codec, value->address);
  SOS_CODE_WORD(codec, value->count);
  SOS_CODE_WORD(codec, value->keep);
}
SOS_NO_FIELDS(sos_address_space_restrict, reply)
SOS_METHOD(sos_address_space_restrict, SOS_ADDRESS_SPACE_RESTRICT)

/* cspace.copy */
#define SOS_CSPACE_COPY 0x228d84cb
typedef struct {
  sos_cap_t source;
  struct {
    bool given;
    uint64_t value;
  } slot;
} sos_cspace_copy_request_t;
SOS_INLINE void sos_cspace_copy_code_request(sos_codec_t *codec, sos_cspace_copy_request_t *value) {
  SOS_CODE_WORD(codec, value->source);
  SOS_CODE_WORD(codec, value->slot.given);
  if (value->slot.given) {
    SOS_CODE_WORD(codec, value->slot.value);
  }
}
typedef struct {
  uint64_t slot;
} sos_cspace_copy_reply_t;
SOS_INLINE void sos_cspace_copy_code_reply(sos_codec_t *codec, sos_cspace_copy_reply_t *value) {
  SOS_CODE_WORD(codec, value->slot);
}
SOS_METHOD(sos_cspace_copy, SOS_CSPACE_COPY)

/* cspace.mint */
#define SOS_CSPACE_MINT 0x3a3df6c2
typedef struct {
  sos_cap_t source;
  struct {
    bool given;
    uint64_t value;
  } slot;
  struct {
    bool given;
    uint64_t value;
  } rights;
  struct {
    bool given;
    uint64_t value;
  } badge;
  struct {
    bool given;
    struct {
      size_t count;
      char items[16][193];
    } value;
  } protocols;
} sos_cspace_mint_request_t;
SOS_INLINE void sos_cspace_mint_code_request(sos_codec_t *codec, sos_cspace_mint_request_t *value) {
  SOS_CODE_WORD(codec, value->source);
  SOS_CODE_WORD(codec, value->slot.given);
  if (value->slot.given) {
    SOS_CODE_WORD(codec, value->slot.value);
  }
  SOS_CODE_WORD(codec, value->rights.given);
  if (value->rights.given) {
    SOS_CODE_WORD(codec, value->rights.value);
  }
  SOS_CODE_WORD(codec, value->badge.given);
  if (value->badge.given) {
    SOS_CODE_WORD(codec, value->badge.value);
  }
  SOS_CODE_WORD(codec, value->protocols.given);
  if (value->protocols.given) {
    for (size_t i0 = 0, n0 = sos_code_count(codec, &value->protocols.value.count, 16); i0 < n0; i0++) {
      sos_code_string(codec, value->protocols.value.items[i0], 192);
    }
  }
}
typedef struct {
  uint64_t slot;
} sos_cspace_mint_reply_t;
SOS_INLINE void sos_cspace_mint_code_reply(sos_codec_t *codec, sos_cspace_mint_reply_t *value) {
  SOS_CODE_WORD(codec, value->slot);
}
SOS_METHOD(sos_cspace_mint, SOS_CSPACE_MINT)

/* cspace.move */
#define SOS_CSPACE_MOVE 0x34d66843
typedef struct {
  sos_cap_t source;
  struct {
    bool given;
    uint64_t value;
  } slot;
} sos_cspace_move_request_t;
SOS_INLINE void sos_cspace_move_code_request(sos_codec_t *codec, sos_cspace_move_request_t *value) {
  SOS_CODE_WORD(codec, value->source);
  SOS_CODE_WORD(codec, value->slot.given);
  if (value->slot.given) {
    SOS_CODE_WORD(codec, value->slot.value);
  }
}
typedef struct {
  uint64_t slot;
} sos_cspace_move_reply_t;
SOS_INLINE void sos_cspace_move_code_reply(sos_codec_t *codec, sos_cspace_move_reply_t *value) {
  SOS_CODE_WORD(codec, value->slot);
}
SOS_METHOD(sos_cspace_move, SOS_CSPACE_MOVE)

/* cspace.delete */
#define SOS_CSPACE_DELETE 0x30d91131
typedef struct {
  uint64_t slot;
} sos_cspace_delete_request_t;
SOS_INLINE void sos_cspace_delete_code_request(sos_codec_t *codec, sos_cspace_delete_request_t *value) {
  SOS_CODE_WORD(codec, value->slot);
}
SOS_NO_FIELDS(sos_cspace_delete, reply)
SOS_METHOD(sos_cspace_delete, SOS_CSPACE_DELETE)

/* cspace.revoke */
#define SOS_CSPACE_REVOKE 0x3ee1bd04
typedef struct {
  uint64_t slot;
} sos_cspace_revoke_request_t;
SOS_INLINE void sos_cspace_revoke_code_request(sos_codec_t *codec, sos_cspace_revoke_request_t *value) {
  SOS_CODE_WORD(codec, value->slot);
}
SOS_NO_FIELDS(sos_cspace_revoke, reply)
SOS_METHOD(sos_cspace_revoke, SOS_CSPACE_REVOKE)

/* cspace.cancelBadgedSends */
#define SOS_CSPACE_CANCEL_BADGED_SENDS 0x3a636958
typedef struct {
  uint64_t slot;
  uint64_t badge;
} sos_cspace_cancel_badged_sends_request_t;
SOS_INLINE void sos_cspace_cancel_badged_sends_code_request(sos_codec_t *codec, sos_cspace_cancel_badged_sends_request_t *value) {
  SOS_CODE_WORD(codec, value->slot);
  SOS_CODE_WORD(codec, value->badge);
}
SOS_NO_FIELDS(sos_cspace_cancel_badged_sends, reply)
SOS_METHOD(sos_cspace_cancel_badged_sends, SOS_CSPACE_CANCEL_BADGED_SENDS)

/* cspace.next */
#define SOS_CSPACE_NEXT 0x2be475cb
typedef struct {
  uint64_t from;
} sos_cspace_next_request_t;
SOS_INLINE void sos_cspace_next_code_request(sos_codec_t *codec, sos_cspace_next_request_t *value) {
  SOS_CODE_WORD(codec, value->from);
}
typedef struct {
  uint64_t slot;
  char type[193];
  char name[961];
  uint64_t rights;
  uint64_t badge;
} sos_cspace_next_reply_t;
SOS_INLINE void sos_cspace_next_code_reply(sos_codec_t *codec, sos_cspace_next_reply_t *value) {
  SOS_CODE_WORD(codec, value->slot);
  sos_code_string(codec, value->type, 192);
  sos_code_string(codec, value->name, 960);
  SOS_CODE_WORD(codec, value->rights);
  SOS_CODE_WORD(codec, value->badge);
}
SOS_METHOD(sos_cspace_next, SOS_CSPACE_NEXT)

/* callTable.set */
#define SOS_CALL_TABLE_SET 0x300f24cd
typedef struct {
  struct {
    size_t count;
    struct {
      sos_cap_t endpoint;
      uint64_t badge;
    } items[16];
  } ports;
} sos_call_table_set_request_t;
SOS_INLINE void sos_call_table_set_code_request(sos_codec_t *codec, sos_call_table_set_request_t *value) {
  for (size_t i0 = 0, n0 = sos_code_count(codec, &value->ports.count, 16); i0 < n0; i0++) {
    SOS_CODE_WORD(codec, value->ports.items[i0].endpoint);
    SOS_CODE_WORD(codec, value->ports.items[i0].badge);
  }
}
SOS_NO_FIELDS(sos_call_table_set, reply)
SOS_METHOD(sos_call_table_set, SOS_CALL_TABLE_SET)

/* callTable.setFrom */
#define SOS_CALL_TABLE_SET_FROM 0x3155c4fd
typedef struct {
  uint64_t start;
  struct {
    size_t count;
    struct {
      sos_cap_t endpoint;
      uint64_t badge;
    } items[16];
  } ports;
} sos_call_table_set_from_request_t;
SOS_INLINE void sos_call_table_set_from_code_request(sos_codec_t *codec, sos_call_table_set_from_request_t *value) {
  SOS_CODE_WORD(codec, value->start);
  for (size_t i0 = 0, n0 = sos_code_count(codec, &value->ports.count, 16); i0 < n0; i0++) {
    SOS_CODE_WORD(codec, value->ports.items[i0].endpoint);
    SOS_CODE_WORD(codec, value->ports.items[i0].badge);
  }
}
SOS_NO_FIELDS(sos_call_table_set_from, reply)
SOS_METHOD(sos_call_table_set_from, SOS_CALL_TABLE_SET_FROM)

/* courier.interrupt */
#define SOS_COURIER_INTERRUPT 0x31a64ce1
SOS_NO_FIELDS(sos_courier_interrupt, request)
SOS_NO_FIELDS(sos_courier_interrupt, reply)
SOS_METHOD(sos_courier_interrupt, SOS_COURIER_INTERRUPT)

/* frames.read */
#define SOS_FRAMES_READ 0x3cb2a007
typedef struct {
  uint64_t offset;
  sos_lease_t into;
} sos_frames_read_request_t;
SOS_INLINE void sos_frames_read_code_request(sos_codec_t *codec, sos_frames_read_request_t *value) {
  SOS_CODE_WORD(codec, value->offset);
  SOS_CODE_WORD(codec, value->into.address);
  SOS_CODE_WORD(codec, value->into.length);
}
SOS_NO_FIELDS(sos_frames_read, reply)
SOS_METHOD(sos_frames_read, SOS_FRAMES_READ)

/* frames.write */
#define SOS_FRAMES_WRITE 0x2177f2c6
typedef struct {
  uint64_t offset;
  sos_lease_t from;
} sos_frames_write_request_t;
SOS_INLINE void sos_frames_write_code_request(sos_codec_t *codec, sos_frames_write_request_t *value) {
  SOS_CODE_WORD(codec, value->offset);
  SOS_CODE_WORD(codec, value->from.address);
  SOS_CODE_WORD(codec, value->from.length);
}
SOS_NO_FIELDS(sos_frames_write, reply)
SOS_METHOD(sos_frames_write, SOS_FRAMES_WRITE)

/* frames.gather */
#define SOS_FRAMES_GATHER 0x2ba92a90
typedef struct {
  struct {
    size_t count;
    uint64_t items[112];
  } pages;
  sos_lease_t into;
} sos_frames_gather_request_t;
SOS_INLINE void sos_frames_gather_code_request(sos_codec_t *codec, sos_frames_gather_request_t *value) {
  for (size_t i0 = 0, n0 = sos_code_count(codec, &value->pages.count, 112); i0 < n0; i0++) {
    SOS_CODE_WORD(codec, value->pages.items[i0]);
  }
  SOS_CODE_WORD(codec, value->into.address);
  SOS_CODE_WORD(codec, value->into.length);
}
SOS_NO_FIELDS(sos_frames_gather, reply)
SOS_METHOD(sos_frames_gather, SOS_FRAMES_GATHER)

/* frames.scatter */
#define SOS_FRAMES_SCATTER 0x356d6d97
typedef struct {
  struct {
    size_t count;
    uint64_t items[112];
  } pages;
  sos_lease_t from;
} sos_frames_scatter_request_t;
SOS_INLINE void sos_frames_scatter_code_request(sos_codec_t *codec, sos_frames_scatter_request_t *value) {
  for (size_t i0 = 0, n0 = sos_code_count(codec, &value->pages.count, 112); i0 < n0; i0++) {
    SOS_CODE_WORD(codec, value->pages.items[i0]);
  }
  SOS_CODE_WORD(codec, value->from.address);
  SOS_CODE_WORD(codec, value->from.length);
}
SOS_NO_FIELDS(sos_frames_scatter, reply)
SOS_METHOD(sos_frames_scatter, SOS_FRAMES_SCATTER)

/* frames.zero */
#define SOS_FRAMES_ZERO 0x2d879085
typedef struct {
  struct {
    size_t count;
    uint64_t items[112];
  } pages;
} sos_frames_zero_request_t;
SOS_INLINE void sos_frames_zero_code_request(sos_codec_t *codec, sos_frames_zero_request_t *value) {
  for (size_t i0 = 0, n0 = sos_code_count(codec, &value->pages.count, 112); i0 < n0; i0++) {
    SOS_CODE_WORD(codec, value->pages.items[i0]);
  }
}
SOS_NO_FIELDS(sos_frames_zero, reply)
SOS_METHOD(sos_frames_zero, SOS_FRAMES_ZERO)

/* frames.copy */
#define SOS_FRAMES_COPY 0x3456c5da
typedef struct {
  uint64_t from;
  uint64_t to;
} sos_frames_copy_request_t;
SOS_INLINE void sos_frames_copy_code_request(sos_codec_t *codec, sos_frames_copy_request_t *value) {
  SOS_CODE_WORD(codec, value->from);
  SOS_CODE_WORD(codec, value->to);
}
SOS_NO_FIELDS(sos_frames_copy, reply)
SOS_METHOD(sos_frames_copy, SOS_FRAMES_COPY)

/* irqControl.get */
#define SOS_IRQ_CONTROL_GET 0x21eb5620
typedef struct {
  uint64_t irq;
  uint64_t core;
} sos_irq_control_get_request_t;
SOS_INLINE void sos_irq_control_get_code_request(sos_codec_t *codec, sos_irq_control_get_request_t *value) {
  SOS_CODE_WORD(codec, value->irq);
  SOS_CODE_WORD(codec, value->core);
}
typedef struct {
  sos_cap_t cap;
} sos_irq_control_get_reply_t;
SOS_INLINE void sos_irq_control_get_code_reply(sos_codec_t *codec, sos_irq_control_get_reply_t *value) {
  SOS_CODE_WORD(codec, value->cap);
}
SOS_METHOD(sos_irq_control_get, SOS_IRQ_CONTROL_GET)

/* irqHandler.bind */
#define SOS_IRQ_HANDLER_BIND 0x200e19dc
typedef struct {
  sos_cap_t notification;
} sos_irq_handler_bind_request_t;
SOS_INLINE void sos_irq_handler_bind_code_request(sos_codec_t *codec, sos_irq_handler_bind_request_t *value) {
  SOS_CODE_WORD(codec, value->notification);
}
SOS_NO_FIELDS(sos_irq_handler_bind, reply)
SOS_METHOD(sos_irq_handler_bind, SOS_IRQ_HANDLER_BIND)

/* irqHandler.acknowledge */
#define SOS_IRQ_HANDLER_ACKNOWLEDGE 0x3f100e9d
SOS_NO_FIELDS(sos_irq_handler_acknowledge, request)
SOS_NO_FIELDS(sos_irq_handler_acknowledge, reply)
SOS_METHOD(sos_irq_handler_acknowledge, SOS_IRQ_HANDLER_ACKNOWLEDGE)

/* registers.read */
#define SOS_REGISTERS_READ 0x2e45aea5
typedef struct {
  uint64_t offset;
} sos_registers_read_request_t;
SOS_INLINE void sos_registers_read_code_request(sos_codec_t *codec, sos_registers_read_request_t *value) {
  SOS_CODE_WORD(codec, value->offset);
}
typedef struct {
  uint64_t value;
} sos_registers_read_reply_t;
SOS_INLINE void sos_registers_read_code_reply(sos_codec_t *codec, sos_registers_read_reply_t *value) {
  SOS_CODE_WORD(codec, value->value);
}
SOS_METHOD(sos_registers_read, SOS_REGISTERS_READ)

/* registers.write */
#define SOS_REGISTERS_WRITE 0x3155e8bc
typedef struct {
  uint64_t offset;
  uint64_t value;
} sos_registers_write_request_t;
SOS_INLINE void sos_registers_write_code_request(sos_codec_t *codec, sos_registers_write_request_t *value) {
  SOS_CODE_WORD(codec, value->offset);
  SOS_CODE_WORD(codec, value->value);
}
SOS_NO_FIELDS(sos_registers_write, reply)
SOS_METHOD(sos_registers_write, SOS_REGISTERS_WRITE)

/* reply.read */
#define SOS_REPLY_READ 0x30e28f5f
typedef struct {
  uint64_t address;
  sos_lease_t into;
  bool until_zero;
} sos_reply_read_request_t;
SOS_INLINE void sos_reply_read_code_request(sos_codec_t *codec, sos_reply_read_request_t *value) {
  SOS_CODE_WORD(codec, value->address);
  SOS_CODE_WORD(codec, value->into.address);
  SOS_CODE_WORD(codec, value->into.length);
  SOS_CODE_WORD(codec, value->until_zero);
}
typedef struct {
  uint64_t copied;
  bool waiting;
} sos_reply_read_reply_t;
SOS_INLINE void sos_reply_read_code_reply(sos_codec_t *codec, sos_reply_read_reply_t *value) {
  SOS_CODE_WORD(codec, value->copied);
  SOS_CODE_WORD(codec, value->waiting);
}
SOS_METHOD(sos_reply_read, SOS_REPLY_READ)

/* reply.write */
#define SOS_REPLY_WRITE 0x30eba15e
typedef struct {
  uint64_t address;
  sos_lease_t from;
} sos_reply_write_request_t;
SOS_INLINE void sos_reply_write_code_request(sos_codec_t *codec, sos_reply_write_request_t *value) {
  SOS_CODE_WORD(codec, value->address);
  SOS_CODE_WORD(codec, value->from.address);
  SOS_CODE_WORD(codec, value->from.length);
}
typedef struct {
  uint64_t copied;
  bool waiting;
} sos_reply_write_reply_t;
SOS_INLINE void sos_reply_write_code_reply(sos_codec_t *codec, sos_reply_write_reply_t *value) {
  SOS_CODE_WORD(codec, value->copied);
  SOS_CODE_WORD(codec, value->waiting);
}
SOS_METHOD(sos_reply_write, SOS_REPLY_WRITE)

/* reply.compareExchange */
#define SOS_REPLY_COMPARE_EXCHANGE 0x2fa528eb
typedef struct {
  uint64_t address;
  uint64_t expected;
  uint64_t desired;
} sos_reply_compare_exchange_request_t;
SOS_INLINE void sos_reply_compare_exchange_code_request(sos_codec_t *codec, sos_reply_compare_exchange_request_t *value) {
  SOS_CODE_WORD(codec, value->address);
  SOS_CODE_WORD(codec, value->expected);
  SOS_CODE_WORD(codec, value->desired);
}
typedef struct {
  uint64_t found;
  bool waiting;
} sos_reply_compare_exchange_reply_t;
SOS_INLINE void sos_reply_compare_exchange_code_reply(sos_codec_t *codec, sos_reply_compare_exchange_reply_t *value) {
  SOS_CODE_WORD(codec, value->found);
  SOS_CODE_WORD(codec, value->waiting);
}
SOS_METHOD(sos_reply_compare_exchange, SOS_REPLY_COMPARE_EXCHANGE)

/* reply.transfer */
#define SOS_REPLY_TRANSFER 0x2c10ee20
#define SOS_REPLY_TRANSFER_METHOD_READ_AT 0
#define SOS_REPLY_TRANSFER_METHOD_WRITE_AT 1
typedef struct {
  sos_cap_t device;
  unsigned method;
  uint64_t token;
  uint64_t position;
  uint64_t address;
  uint64_t length;
} sos_reply_transfer_request_t;
SOS_INLINE void sos_reply_transfer_code_request(sos_codec_t *codec, sos_reply_transfer_request_t *value) {
  SOS_CODE_WORD(codec, value->device);
  SOS_CODE_WORD(codec, value->method);
  SOS_CODE_WORD(codec, value->token);
  SOS_CODE_WORD(codec, value->position);
  SOS_CODE_WORD(codec, value->address);
  SOS_CODE_WORD(codec, value->length);
}
typedef struct {
  uint64_t count;
  bool ended;
} sos_reply_transfer_reply_t;
SOS_INLINE void sos_reply_transfer_code_reply(sos_codec_t *codec, sos_reply_transfer_reply_t *value) {
  SOS_CODE_WORD(codec, value->count);
  SOS_CODE_WORD(codec, value->ended);
}
SOS_METHOD(sos_reply_transfer, SOS_REPLY_TRANSFER)

/* reply.caller */
#define SOS_REPLY_CALLER 0x35415138
SOS_NO_FIELDS(sos_reply_caller, request)
typedef struct {
  char name[193];
} sos_reply_caller_reply_t;
SOS_INLINE void sos_reply_caller_code_reply(sos_codec_t *codec, sos_reply_caller_reply_t *value) {
  sos_code_string(codec, value->name, 192);
}
SOS_METHOD(sos_reply_caller, SOS_REPLY_CALLER)

/* context.bind */
#define SOS_CONTEXT_BIND 0x30861915
typedef struct {
  sos_cap_t object;
} sos_context_bind_request_t;
SOS_INLINE void sos_context_bind_code_request(sos_codec_t *codec, sos_context_bind_request_t *value) {
  SOS_CODE_WORD(codec, value->object);
}
SOS_NO_FIELDS(sos_context_bind, reply)
SOS_METHOD(sos_context_bind, SOS_CONTEXT_BIND)

/* context.lend */
#define SOS_CONTEXT_LEND 0x2c32830b
typedef struct {
  sos_cap_t thread;
} sos_context_lend_request_t;
SOS_INLINE void sos_context_lend_code_request(sos_codec_t *codec, sos_context_lend_request_t *value) {
  SOS_CODE_WORD(codec, value->thread);
}
SOS_NO_FIELDS(sos_context_lend, reply)
SOS_METHOD(sos_context_lend, SOS_CONTEXT_LEND)

/* context.unbind */
#define SOS_CONTEXT_UNBIND 0x34b1823e
SOS_NO_FIELDS(sos_context_unbind, request)
SOS_NO_FIELDS(sos_context_unbind, reply)
SOS_METHOD(sos_context_unbind, SOS_CONTEXT_UNBIND)

/* context.unbindObject */
#define SOS_CONTEXT_UNBIND_OBJECT 0x2b1dc3bd
typedef struct {
  sos_cap_t object;
} sos_context_unbind_object_request_t;
SOS_INLINE void sos_context_unbind_object_code_request(sos_codec_t *codec, sos_context_unbind_object_request_t *value) {
  SOS_CODE_WORD(codec, value->object);
}
SOS_NO_FIELDS(sos_context_unbind_object, reply)
SOS_METHOD(sos_context_unbind_object, SOS_CONTEXT_UNBIND_OBJECT)

/* context.consumed */
#define SOS_CONTEXT_CONSUMED 0x3d39a38c
SOS_NO_FIELDS(sos_context_consumed, request)
typedef struct {
  uint64_t consumed;
} sos_context_consumed_reply_t;
SOS_INLINE void sos_context_consumed_code_reply(sos_codec_t *codec, sos_context_consumed_reply_t *value) {
  SOS_CODE_WORD(codec, value->consumed);
}
SOS_METHOD(sos_context_consumed, SOS_CONTEXT_CONSUMED)

/* context.times */
#define SOS_CONTEXT_TIMES 0x2c28dd74
SOS_NO_FIELDS(sos_context_times, request)
typedef struct {
  uint64_t own;
  uint64_t served;
} sos_context_times_reply_t;
SOS_INLINE void sos_context_times_code_reply(sos_codec_t *codec, sos_context_times_reply_t *value) {
  SOS_CODE_WORD(codec, value->own);
  SOS_CODE_WORD(codec, value->served);
}
SOS_METHOD(sos_context_times, SOS_CONTEXT_TIMES)

/* context.yieldTo */
#define SOS_CONTEXT_YIELD_TO 0x2928b7ce
SOS_NO_FIELDS(sos_context_yield_to, request)
typedef struct {
  uint64_t consumed;
} sos_context_yield_to_reply_t;
SOS_INLINE void sos_context_yield_to_code_reply(sos_codec_t *codec, sos_context_yield_to_reply_t *value) {
  SOS_CODE_WORD(codec, value->consumed);
}
SOS_METHOD(sos_context_yield_to, SOS_CONTEXT_YIELD_TO)

/* context.status */
#define SOS_CONTEXT_STATUS 0x28702cf8
SOS_NO_FIELDS(sos_context_status, request)
typedef struct {
  uint64_t budget;
  uint64_t period;
  uint64_t available;
  uint64_t total;
  uint64_t core;
} sos_context_status_reply_t;
SOS_INLINE void sos_context_status_code_reply(sos_codec_t *codec, sos_context_status_reply_t *value) {
  SOS_CODE_WORD(codec, value->budget);
  SOS_CODE_WORD(codec, value->period);
  SOS_CODE_WORD(codec, value->available);
  SOS_CODE_WORD(codec, value->total);
  SOS_CODE_WORD(codec, value->core);
}
SOS_METHOD(sos_context_status, SOS_CONTEXT_STATUS)

/* schedControl.configure */
#define SOS_SCHED_CONTROL_CONFIGURE 0x3e19df47
typedef struct {
  sos_cap_t context;
  uint64_t budget;
  uint64_t period;
  struct {
    bool given;
    uint64_t value;
  } extra_refills;
  struct {
    bool given;
    uint64_t value;
  } badge;
  struct {
    bool given;
    sos_cap_t value;
  } parent;
  struct {
    bool given;
    sos_cap_t value;
  } scheduler;
} sos_sched_control_configure_request_t;
SOS_INLINE void sos_sched_control_configure_code_request(sos_codec_t *codec, sos_sched_control_configure_request_t *value) {
  SOS_CODE_WORD(codec, value->context);
  SOS_CODE_WORD(codec, value->budget);
  SOS_CODE_WORD(codec, value->period);
  SOS_CODE_WORD(codec, value->extra_refills.given);
  if (value->extra_refills.given) {
    SOS_CODE_WORD(codec, value->extra_refills.value);
  }
  SOS_CODE_WORD(codec, value->badge.given);
  if (value->badge.given) {
    SOS_CODE_WORD(codec, value->badge.value);
  }
  SOS_CODE_WORD(codec, value->parent.given);
  if (value->parent.given) {
    SOS_CODE_WORD(codec, value->parent.value);
  }
  SOS_CODE_WORD(codec, value->scheduler.given);
  if (value->scheduler.given) {
    SOS_CODE_WORD(codec, value->scheduler.value);
  }
}
SOS_NO_FIELDS(sos_sched_control_configure, reply)
SOS_METHOD(sos_sched_control_configure, SOS_SCHED_CONTROL_CONFIGURE)

/* schedControl.keepPlace */
#define SOS_SCHED_CONTROL_KEEP_PLACE 0x3d60f5d7
typedef struct {
  sos_cap_t context;
  uint64_t calls;
} sos_sched_control_keep_place_request_t;
SOS_INLINE void sos_sched_control_keep_place_code_request(sos_codec_t *codec, sos_sched_control_keep_place_request_t *value) {
  SOS_CODE_WORD(codec, value->context);
  SOS_CODE_WORD(codec, value->calls);
}
SOS_NO_FIELDS(sos_sched_control_keep_place, reply)
SOS_METHOD(sos_sched_control_keep_place, SOS_SCHED_CONTROL_KEEP_PLACE)

/* schedControl.setReleases */
#define SOS_SCHED_CONTROL_SET_RELEASES 0x2e9d6b15
typedef struct {
  sos_cap_t context;
  uint64_t first;
} sos_sched_control_set_releases_request_t;
SOS_INLINE void sos_sched_control_set_releases_code_request(sos_codec_t *codec, sos_sched_control_set_releases_request_t *value) {
  SOS_CODE_WORD(codec, value->context);
  SOS_CODE_WORD(codec, value->first);
}
SOS_NO_FIELDS(sos_sched_control_set_releases, reply)
SOS_METHOD(sos_sched_control_set_releases, SOS_SCHED_CONTROL_SET_RELEASES)

/* thread.configure */
#define SOS_THREAD_CONFIGURE 0x32fdfdd3
typedef struct {
  struct {
    bool given;
    char value[193];
  } name;
  struct {
    bool given;
    sos_cap_t value;
  } cspace;
  struct {
    bool given;
    sos_cap_t value;
  } address_space;
  struct {
    bool given;
    sos_cap_t value;
  } call_table;
  struct {
    bool given;
    sos_cap_t value;
  } fault_handler;
  struct {
    bool given;
    sos_cap_t value;
  } timeout_handler;
  struct {
    bool given;
    uint64_t value;
  } ipc_buffer;
} sos_thread_configure_request_t;
SOS_INLINE void sos_thread_configure_code_request(sos_codec_t *codec, sos_thread_configure_request_t *value) {
  SOS_CODE_WORD(codec, value->name.given);
  if (value->name.given) {
    sos_code_string(codec, value->name.value, 192);
  }
  SOS_CODE_WORD(codec, value->cspace.given);
  if (value->cspace.given) {
    SOS_CODE_WORD(codec, value->cspace.value);
  }
  SOS_CODE_WORD(codec, value->address_space.given);
  if (value->address_space.given) {
    SOS_CODE_WORD(codec, value->address_space.value);
  }
  SOS_CODE_WORD(codec, value->call_table.given);
  if (value->call_table.given) {
    SOS_CODE_WORD(codec, value->call_table.value);
  }
  SOS_CODE_WORD(codec, value->fault_handler.given);
  if (value->fault_handler.given) {
    SOS_CODE_WORD(codec, value->fault_handler.value);
  }
  SOS_CODE_WORD(codec, value->timeout_handler.given);
  if (value->timeout_handler.given) {
    SOS_CODE_WORD(codec, value->timeout_handler.value);
  }
  SOS_CODE_WORD(codec, value->ipc_buffer.given);
  if (value->ipc_buffer.given) {
    SOS_CODE_WORD(codec, value->ipc_buffer.value);
  }
}
SOS_NO_FIELDS(sos_thread_configure, reply)
SOS_METHOD(sos_thread_configure, SOS_THREAD_CONFIGURE)

/* thread.setSchedParams */
#define SOS_THREAD_SET_SCHED_PARAMS 0x2179b438
typedef struct {
  sos_cap_t authority;
  struct {
    bool given;
    uint64_t value;
  } priority;
  struct {
    bool given;
    uint64_t value;
  } max_priority;
  struct {
    bool given;
    sos_cap_t value;
  } context;
} sos_thread_set_sched_params_request_t;
SOS_INLINE void sos_thread_set_sched_params_code_request(sos_codec_t *codec, sos_thread_set_sched_params_request_t *value) {
  SOS_CODE_WORD(codec, value->authority);
  SOS_CODE_WORD(codec, value->priority.given);
  if (value->priority.given) {
    SOS_CODE_WORD(codec, value->priority.value);
  }
  SOS_CODE_WORD(codec, value->max_priority.given);
  if (value->max_priority.given) {
    SOS_CODE_WORD(codec, value->max_priority.value);
  }
  SOS_CODE_WORD(codec, value->context.given);
  if (value->context.given) {
    SOS_CODE_WORD(codec, value->context.value);
  }
}
SOS_NO_FIELDS(sos_thread_set_sched_params, reply)
SOS_METHOD(sos_thread_set_sched_params, SOS_THREAD_SET_SCHED_PARAMS)

/* thread.bindNotification */
#define SOS_THREAD_BIND_NOTIFICATION 0x2250233d
typedef struct {
  sos_cap_t notification;
} sos_thread_bind_notification_request_t;
SOS_INLINE void sos_thread_bind_notification_code_request(sos_codec_t *codec, sos_thread_bind_notification_request_t *value) {
  SOS_CODE_WORD(codec, value->notification);
}
SOS_NO_FIELDS(sos_thread_bind_notification, reply)
SOS_METHOD(sos_thread_bind_notification, SOS_THREAD_BIND_NOTIFICATION)

/* thread.resume */
#define SOS_THREAD_RESUME 0x33ab99a2
SOS_NO_FIELDS(sos_thread_resume, request)
SOS_NO_FIELDS(sos_thread_resume, reply)
SOS_METHOD(sos_thread_resume, SOS_THREAD_RESUME)

/* thread.suspend */
#define SOS_THREAD_SUSPEND 0x2460050b
SOS_NO_FIELDS(sos_thread_suspend, request)
SOS_NO_FIELDS(sos_thread_suspend, reply)
SOS_METHOD(sos_thread_suspend, SOS_THREAD_SUSPEND)

/* thread.interrupt */
#define SOS_THREAD_INTERRUPT 0x214cda08
typedef struct {
  bool cancel;
} sos_thread_interrupt_request_t;
SOS_INLINE void sos_thread_interrupt_code_request(sos_codec_t *codec, sos_thread_interrupt_request_t *value) {
  SOS_CODE_WORD(codec, value->cancel);
}
SOS_NO_FIELDS(sos_thread_interrupt, reply)
SOS_METHOD(sos_thread_interrupt, SOS_THREAD_INTERRUPT)

/* thread.chargeCallers */
#define SOS_THREAD_CHARGE_CALLERS 0x3e1c2917
SOS_NO_FIELDS(sos_thread_charge_callers, request)
SOS_NO_FIELDS(sos_thread_charge_callers, reply)
SOS_METHOD(sos_thread_charge_callers, SOS_THREAD_CHARGE_CALLERS)

/* thread.failCall */
#define SOS_THREAD_FAIL_CALL 0x3df3ead9
SOS_NO_FIELDS(sos_thread_fail_call, request)
typedef struct {
  bool failed;
} sos_thread_fail_call_reply_t;
SOS_INLINE void sos_thread_fail_call_code_reply(sos_codec_t *codec, sos_thread_fail_call_reply_t *value) {
  SOS_CODE_WORD(codec, value->failed);
}
SOS_METHOD(sos_thread_fail_call, SOS_THREAD_FAIL_CALL)

/* thread.readRegisters */
#define SOS_THREAD_READ_REGISTERS 0x3f426a31
SOS_NO_FIELDS(sos_thread_read_registers, request)
typedef struct {
  struct {
    size_t length;
    uint8_t data[800];
  } registers;
} sos_thread_read_registers_reply_t;
SOS_INLINE void sos_thread_read_registers_code_reply(sos_codec_t *codec, sos_thread_read_registers_reply_t *value) {
  sos_code_bytes(codec, value->registers.data, sos_code_count(codec, &value->registers.length, 800));
}
SOS_METHOD(sos_thread_read_registers, SOS_THREAD_READ_REGISTERS)

/* thread.writeRegisters */
#define SOS_THREAD_WRITE_REGISTERS 0x3ffb2f7a
typedef struct {
  struct {
    size_t length;
    uint8_t data[800];
  } registers;
} sos_thread_write_registers_request_t;
SOS_INLINE void sos_thread_write_registers_code_request(sos_codec_t *codec, sos_thread_write_registers_request_t *value) {
  sos_code_bytes(codec, value->registers.data, sos_code_count(codec, &value->registers.length, 800));
}
SOS_NO_FIELDS(sos_thread_write_registers, reply)
SOS_METHOD(sos_thread_write_registers, SOS_THREAD_WRITE_REGISTERS)

/* thread.setDispatcher */
#define SOS_THREAD_SET_DISPATCHER 0x2efbe4ea
typedef struct {
  uint64_t address;
} sos_thread_set_dispatcher_request_t;
SOS_INLINE void sos_thread_set_dispatcher_code_request(sos_codec_t *codec, sos_thread_set_dispatcher_request_t *value) {
  SOS_CODE_WORD(codec, value->address);
}
SOS_NO_FIELDS(sos_thread_set_dispatcher, reply)
SOS_METHOD(sos_thread_set_dispatcher, SOS_THREAD_SET_DISPATCHER)

/* thread.setPreemptionWords */
#define SOS_THREAD_SET_PREEMPTION_WORDS 0x2ae6c5a9
typedef struct {
  sos_cap_t authority;
  uint64_t address;
  uint64_t limit;
  uint64_t ceiling;
} sos_thread_set_preemption_words_request_t;
SOS_INLINE void sos_thread_set_preemption_words_code_request(sos_codec_t *codec, sos_thread_set_preemption_words_request_t *value) {
  SOS_CODE_WORD(codec, value->authority);
  SOS_CODE_WORD(codec, value->address);
  SOS_CODE_WORD(codec, value->limit);
  SOS_CODE_WORD(codec, value->ceiling);
}
SOS_NO_FIELDS(sos_thread_set_preemption_words, reply)
SOS_METHOD(sos_thread_set_preemption_words, SOS_THREAD_SET_PREEMPTION_WORDS)

/* thread.startWorker */
#define SOS_THREAD_START_WORKER 0x3313b035
typedef struct {
  sos_cap_t control;
  char image[601];
  sos_lease_t boot_info;
  uint64_t heap_limit;
  uint64_t retained_bytes;
} sos_thread_start_worker_request_t;
SOS_INLINE void sos_thread_start_worker_code_request(sos_codec_t *codec, sos_thread_start_worker_request_t *value) {
  SOS_CODE_WORD(codec, value->control);
  sos_code_string(codec, value->image, 600);
  SOS_CODE_WORD(codec, value->boot_info.address);
  SOS_CODE_WORD(codec, value->boot_info.length);
  SOS_CODE_WORD(codec, value->heap_limit);
  SOS_CODE_WORD(codec, value->retained_bytes);
}
SOS_NO_FIELDS(sos_thread_start_worker, reply)
SOS_METHOD(sos_thread_start_worker, SOS_THREAD_START_WORKER)

/* thread.reset */
#define SOS_THREAD_RESET 0x3d944118
SOS_NO_FIELDS(sos_thread_reset, request)
SOS_NO_FIELDS(sos_thread_reset, reply)
SOS_METHOD(sos_thread_reset, SOS_THREAD_RESET)

/* thread.status */
#define SOS_THREAD_STATUS 0x3ce9faf7
SOS_NO_FIELDS(sos_thread_status, request)
typedef struct {
  char state[193];
  uint64_t priority;
  char waits_for[961];
  char deadlock[961];
  uint64_t receives;
} sos_thread_status_reply_t;
SOS_INLINE void sos_thread_status_code_reply(sos_codec_t *codec, sos_thread_status_reply_t *value) {
  sos_code_string(codec, value->state, 192);
  SOS_CODE_WORD(codec, value->priority);
  sos_code_string(codec, value->waits_for, 960);
  sos_code_string(codec, value->deadlock, 960);
  SOS_CODE_WORD(codec, value->receives);
}
SOS_METHOD(sos_thread_status, SOS_THREAD_STATUS)

/* thread.activity */
#define SOS_THREAD_ACTIVITY 0x25bb8804
SOS_NO_FIELDS(sos_thread_activity, request)
#define SOS_THREAD_ACTIVITY_REPLY_STATE_SUSPENDED 0
#define SOS_THREAD_ACTIVITY_REPLY_STATE_PASSIVE 1
#define SOS_THREAD_ACTIVITY_REPLY_STATE_THROTTLED 2
#define SOS_THREAD_ACTIVITY_REPLY_STATE_READY 3
#define SOS_THREAD_ACTIVITY_REPLY_STATE_RUNNING 4
#define SOS_THREAD_ACTIVITY_REPLY_STATE_SENDING 5
#define SOS_THREAD_ACTIVITY_REPLY_STATE_RECEIVING 6
#define SOS_THREAD_ACTIVITY_REPLY_STATE_CALLING 7
#define SOS_THREAD_ACTIVITY_REPLY_STATE_WAITING 8
#define SOS_THREAD_ACTIVITY_REPLY_STATE_DEVICE 9
typedef struct {
  unsigned state;
  bool runnable;
  bool fault;
  char protocol[193];
  char method[193];
  char receiver[193];
  uint64_t serial;
} sos_thread_activity_reply_t;
SOS_INLINE void sos_thread_activity_code_reply(sos_codec_t *codec, sos_thread_activity_reply_t *value) {
  SOS_CODE_WORD(codec, value->state);
  SOS_CODE_WORD(codec, value->runnable);
  SOS_CODE_WORD(codec, value->fault);
  sos_code_string(codec, value->protocol, 192);
  sos_code_string(codec, value->method, 192);
  sos_code_string(codec, value->receiver, 192);
  SOS_CODE_WORD(codec, value->serial);
}
SOS_METHOD(sos_thread_activity, SOS_THREAD_ACTIVITY)

/* untyped.retype */
#define SOS_UNTYPED_RETYPE 0x2ad95935
#define SOS_UNTYPED_RETYPE_TYPE_UNTYPED 0
#define SOS_UNTYPED_RETYPE_TYPE_CSPACE 1
#define SOS_UNTYPED_RETYPE_TYPE_THREAD 2
#define SOS_UNTYPED_RETYPE_TYPE_CONTEXT 3
#define SOS_UNTYPED_RETYPE_TYPE_NOTIFICATION 4
#define SOS_UNTYPED_RETYPE_TYPE_REPLY 5
#define SOS_UNTYPED_RETYPE_TYPE_COURIER 6
#define SOS_UNTYPED_RETYPE_TYPE_FRAMES 7
#define SOS_UNTYPED_RETYPE_TYPE_PAGE_TABLE 8
#define SOS_UNTYPED_RETYPE_TYPE_ADDRESS_SPACE 9
#define SOS_UNTYPED_RETYPE_TYPE_CALL_TABLE 10
typedef struct {
  unsigned type;
  struct {
    bool given;
    uint64_t value;
  } size;
} sos_untyped_retype_request_t;
SOS_INLINE void sos_untyped_retype_code_request(sos_codec_t *codec, sos_untyped_retype_request_t *value) {
  SOS_CODE_WORD(codec, value->type);
  SOS_CODE_WORD(codec, value->size.given);
  if (value->size.given) {
    SOS_CODE_WORD(codec, value->size.value);
  }
}
typedef struct {
  sos_cap_t cap;
} sos_untyped_retype_reply_t;
SOS_INLINE void sos_untyped_retype_code_reply(sos_codec_t *codec, sos_untyped_retype_reply_t *value) {
  SOS_CODE_WORD(codec, value->cap);
}
SOS_METHOD(sos_untyped_retype, SOS_UNTYPED_RETYPE)

/* untyped.retypeEndpoint */
#define SOS_UNTYPED_RETYPE_ENDPOINT 0x262c054c
typedef struct {
  sos_lease_t protocols;
} sos_untyped_retype_endpoint_request_t;
SOS_INLINE void sos_untyped_retype_endpoint_code_request(sos_codec_t *codec, sos_untyped_retype_endpoint_request_t *value) {
  SOS_CODE_WORD(codec, value->protocols.address);
  SOS_CODE_WORD(codec, value->protocols.length);
}
typedef struct {
  sos_cap_t cap;
} sos_untyped_retype_endpoint_reply_t;
SOS_INLINE void sos_untyped_retype_endpoint_code_reply(sos_codec_t *codec, sos_untyped_retype_endpoint_reply_t *value) {
  SOS_CODE_WORD(codec, value->cap);
}
SOS_METHOD(sos_untyped_retype_endpoint, SOS_UNTYPED_RETYPE_ENDPOINT)

/* untyped.retypeVcpu */
#define SOS_UNTYPED_RETYPE_VCPU 0x395b75bd
SOS_NO_FIELDS(sos_untyped_retype_vcpu, request)
typedef struct {
  sos_cap_t cap;
} sos_untyped_retype_vcpu_reply_t;
SOS_INLINE void sos_untyped_retype_vcpu_code_reply(sos_codec_t *codec, sos_untyped_retype_vcpu_reply_t *value) {
  SOS_CODE_WORD(codec, value->cap);
}
SOS_METHOD(sos_untyped_retype_vcpu, SOS_UNTYPED_RETYPE_VCPU)

/* untyped.usage */
#define SOS_UNTYPED_USAGE 0x2153d413
SOS_NO_FIELDS(sos_untyped_usage, request)
typedef struct {
  uint64_t size;
  uint64_t used;
  uint64_t objects;
} sos_untyped_usage_reply_t;
SOS_INLINE void sos_untyped_usage_code_reply(sos_codec_t *codec, sos_untyped_usage_reply_t *value) {
  SOS_CODE_WORD(codec, value->size);
  SOS_CODE_WORD(codec, value->used);
  SOS_CODE_WORD(codec, value->objects);
}
SOS_METHOD(sos_untyped_usage, SOS_UNTYPED_USAGE)

/* faults.pageFault */
#define SOS_FAULTS_PAGE_FAULT 0x3304d61f
#define SOS_FAULTS_PAGE_FAULT_ACCESS_READ 0
#define SOS_FAULTS_PAGE_FAULT_ACCESS_WRITE 1
#define SOS_FAULTS_PAGE_FAULT_ACCESS_EXECUTE 2
#define SOS_FAULTS_PAGE_FAULT_CAUSE_TRANSLATION 0
#define SOS_FAULTS_PAGE_FAULT_CAUSE_PERMISSION 1
#define SOS_FAULTS_PAGE_FAULT_CAUSE_ACCESS_FLAG 2
typedef struct {
  const void *address;
  unsigned access;
  unsigned cause;
  uint64_t pc;
  bool leased;
  uint64_t length;
} sos_faults_page_fault_request_t;
SOS_INLINE void sos_faults_page_fault_code_request(sos_codec_t *codec, sos_faults_page_fault_request_t *value) {
  SOS_CODE_WORD(codec, value->address);
  SOS_CODE_WORD(codec, value->access);
  SOS_CODE_WORD(codec, value->cause);
  SOS_CODE_WORD(codec, value->pc);
  SOS_CODE_WORD(codec, value->leased);
  SOS_CODE_WORD(codec, value->length);
}
SOS_NO_FIELDS(sos_faults_page_fault, reply)
SOS_METHOD(sos_faults_page_fault, SOS_FAULTS_PAGE_FAULT)

/* faults.exception */
#define SOS_FAULTS_EXCEPTION 0x304af877
typedef struct {
  uint64_t esr;
  uint64_t address;
  const void *pc;
} sos_faults_exception_request_t;
SOS_INLINE void sos_faults_exception_code_request(sos_codec_t *codec, sos_faults_exception_request_t *value) {
  SOS_CODE_WORD(codec, value->esr);
  SOS_CODE_WORD(codec, value->address);
  SOS_CODE_WORD(codec, value->pc);
}
SOS_NO_FIELDS(sos_faults_exception, reply)
SOS_METHOD(sos_faults_exception, SOS_FAULTS_EXCEPTION)

/* faults.interrupted */
#define SOS_FAULTS_INTERRUPTED 0x33ee0ec8
typedef struct {
  int64_t trap;
  uint64_t argument;
  const void *pc;
} sos_faults_interrupted_request_t;
SOS_INLINE void sos_faults_interrupted_code_request(sos_codec_t *codec, sos_faults_interrupted_request_t *value) {
  SOS_CODE_WORD(codec, value->trap);
  SOS_CODE_WORD(codec, value->argument);
  SOS_CODE_WORD(codec, value->pc);
}
SOS_NO_FIELDS(sos_faults_interrupted, reply)
SOS_METHOD(sos_faults_interrupted, SOS_FAULTS_INTERRUPTED)

/* faults.crashed */
#define SOS_FAULTS_CRASHED 0x3d77dfe0
typedef struct {
  char reason[961];
} sos_faults_crashed_request_t;
SOS_INLINE void sos_faults_crashed_code_request(sos_codec_t *codec, sos_faults_crashed_request_t *value) {
  sos_code_string(codec, value->reason, 960);
}
SOS_NO_FIELDS(sos_faults_crashed, reply)
SOS_METHOD(sos_faults_crashed, SOS_FAULTS_CRASHED)

/* faults.timeout */
#define SOS_FAULTS_TIMEOUT 0x351c5569
typedef struct {
  uint64_t badge;
  uint64_t consumed;
} sos_faults_timeout_request_t;
SOS_INLINE void sos_faults_timeout_code_request(sos_codec_t *codec, sos_faults_timeout_request_t *value) {
  SOS_CODE_WORD(codec, value->badge);
  SOS_CODE_WORD(codec, value->consumed);
}
SOS_NO_FIELDS(sos_faults_timeout, reply)
SOS_METHOD(sos_faults_timeout, SOS_FAULTS_TIMEOUT)
