/* backend/mft/machine/output.h: hands the records at the front of the result to a receiver. */
#ifndef BACKEND_MFT_MACHINE_OUTPUT_H
#define BACKEND_MFT_MACHINE_OUTPUT_H

#include "backend/eval/context.h"
#include "backend/eval/receiver.h"
#include "backend/mft/machine/tape.h"
#include "support/buffer.h"

typedef struct {
    Receiver *receiver;
    Runtime *runtime;
    Arena scratch;            /* for one item at a time */
    const XmlName *attribute; /* whose value is being put together; or NULL */
    Buffer value;
    bool after_atomic; /* in that value */
} Output;

void output_init(Output *output, Job *job, Runtime *runtime, Receiver *receiver);
void output_free(Output *output);
void output_record(Output *output, const Record *record);
void output_item(Output *output, Item item);

/* The item that a RECORD_STRING, RECORD_INTEGER, RECORD_PACKED or RECORD_SHARED stands for. That of
 * a RECORD_STRING is borrowed from the record. */
Item record_item(Context *context, const Record *record);

#endif
