/* The numbers of the serial protocol. docs/protocol.md gives the messages.
 * myolite.device.protocol reads this file, so each value is a plain integer. */
#ifndef MYO_PROTOCOL_H
#define MYO_PROTOCOL_H

#define MYO_PROTOCOL_VERSION 1

/* A request is 235 bytes at most on the wire, under the boards' 256-byte receive buffers. */
#define MYO_MAX_REQUEST_BYTES 224
#define MYO_MAX_REPLY_BYTES 2048
#define MYO_MAX_NAME_BYTES 64
#define MYO_LESSON_PART_BYTES 220

/* With no request for this long, a board that was fed samples goes back to its ADC. */
#define MYO_FEED_TIMEOUT_MS 2000

/* With no request for this long, a host's teaching ends and its takes are dropped. */
#define MYO_TEACH_TIMEOUT_MS 10000

/* Requests. The reply has the request's kind and sequence number, with MYO_REPLY_BIT set. */
#define MYO_KIND_HELLO 0x01
#define MYO_KIND_CLASS_NAME 0x02
#define MYO_KIND_WINDOW 0x03
#define MYO_KIND_STREAM 0x04
#define MYO_KIND_LISTEN 0x05
#define MYO_KIND_STATUS 0x06
#define MYO_KIND_CUE 0x07
#define MYO_KIND_HEALTH 0x08
#define MYO_KIND_READ_LESSON 0x09
#define MYO_KIND_WRITE_LESSON 0x0A
#define MYO_KIND_TEACH 0x0B
#define MYO_KIND_TAKE 0x0C
#define MYO_KIND_FILTERED_WINDOW 0x0D
#define MYO_REPLY_BIT 0x80

/* The reply to a request that was not carried out. */
#define MYO_KIND_REFUSED 0x40

/* What the device sends unasked. */
#define MYO_KIND_DAMAGED 0x41
#define MYO_KIND_SAMPLES 0x42
#define MYO_KIND_DECISION 0x43

#define MYO_REFUSAL_UNKNOWN_KIND 1
#define MYO_REFUSAL_MALFORMED 2
#define MYO_REFUSAL_OUT_OF_STEP 3
#define MYO_REFUSAL_NO_MODEL 4
#define MYO_REFUSAL_ENGINE_FAULT 5
#define MYO_REFUSAL_NO_SUCH_CUE 6
#define MYO_REFUSAL_NO_HEAD 7

/* The first byte of a TEACH request. */
#define MYO_STEP_OPEN 0
#define MYO_STEP_TAKE 1
#define MYO_STEP_OUTCOME 2
#define MYO_STEP_KEEP 3
#define MYO_STEP_DISCARD 4
#define MYO_STEP_FORGET 5
#define MYO_STEP_TEST_STORAGE 6

#define MYO_STORAGE_NONE 0
#define MYO_STORAGE_READY 1
#define MYO_STORAGE_FAULTY 2

/* Which lesson is in use. FOREIGN is the built-in one, while the flash has another model's. */
#define MYO_HOLDS_NO_HEAD 0
#define MYO_HOLDS_BUILT_IN 1
#define MYO_HOLDS_TAUGHT 2
#define MYO_HOLDS_FOREIGN 3

#define MYO_UNKNOWN_STACK 0xFFFFFFFF

#define MYO_LISTEN_SAMPLES 0x01
#define MYO_LISTEN_DECISIONS 0x02

#define MYO_SELF_TEST_NO_MODEL 0
#define MYO_SELF_TEST_PASSED 1
#define MYO_SELF_TEST_ENGINE_FAULT 2
#define MYO_SELF_TEST_WRONG_SCORES 3

#define MYO_CLOCK_US 0
#define MYO_CLOCK_INSTRUCTIONS 1

#define MYO_SENSOR_RAW 0
#define MYO_SENSOR_ENVELOPE 1

#define MYO_ORIGIN_DEVICE 0
#define MYO_ORIGIN_EMULATED 1
#define MYO_ORIGIN_SIMULATED 2

/* What is wrong with an external ADC. */
#define MYO_ADC_FAULT_NONE 0
#define MYO_ADC_FAULT_NO_CHIP 1
#define MYO_ADC_FAULT_BAD_STATUS 2
#define MYO_ADC_FAULT_NOT_READY 3

/* Why there is no gesture. States below these are the decision rule's own. */
#define MYO_STATE_STARTING 16
#define MYO_STATE_LOST_SAMPLES 17
#define MYO_STATE_NO_SIGNAL 18
#define MYO_STATE_ENGINE_FAULT 19
#define MYO_STATE_FED_BY_HOST 20
#define MYO_STATE_NO_MODEL 21
#define MYO_STATE_SERIAL_ONLY 22
#define MYO_STATE_ADC_FAULT 23
#define MYO_STATE_LEARNING 24

#endif
