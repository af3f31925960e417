#include "backend/mft/machine/output.h"

#include "backend/eval/atomic/atomic.h"
#include "backend/eval/pack.h"
#include "backend/eval/tree/shared.h"

void output_init(Output *output, Job *job, Runtime *runtime, Receiver *receiver) {
    *output = (Output){.receiver = receiver,
                       .runtime = runtime,
                       .scratch = arena_make(job),
                       .value = buffer_make(job)};
}

void output_free(Output *output) {
    arena_free(&output->scratch);
    buffer_free(&output->value);
}

static Item shared_item(Context *context, const Record *record) {
    const Node *node = record_shared_node(record);
    tree_lend(node_tree(node), context->arena);
    if (record->type)
        return item_of_text(context, XS_UNTYPED_ATOMIC, node_string(context->arena, node));
    return item_of_node(node);
}

Item record_item(Context *context, const Record *record) {
    if (record->kind == RECORD_SHARED)
        return shared_item(context, record);
    if (record->kind == RECORD_INTEGER)
        return item_of_integer((int64_t)record->number);
    if (record->kind == RECORD_STRING)
        return item_of_text(context, (SchemaType)record->type, record->text);
    const char *bytes = record->text.data;
    return item_unpack(context, &bytes);
}

static _Noreturn void record_raise(Job *job, const Record *record) {
    memcpy(&job->error, record->text.data, sizeof job->error);
    job_rethrow(job);
}

void output_item(Output *output, Item item) {
    if (!output->attribute) {
        output->receiver->item(output->receiver, item);
        return;
    }
    if (output->after_atomic)
        buffer_add_byte(&output->value, ' ');
    output->after_atomic = true;
    atomic_append(&output->value, item);
}

static void output_stored_item(Output *output, const Record *record) {
    Context context = {.arena = &output->scratch, .runtime = output->runtime};
    ArenaMark mark = arena_mark(&output->scratch);
    output_item(output, record_item(&context, record));
    arena_release(&output->scratch, mark);
}

static void output_text(Output *output, Str text) {
    if (output->attribute)
        buffer_add(&output->value, text);
    else
        output->receiver->text(output->receiver, text);
    output->after_atomic = false;
}

void output_record(Output *output, const Record *record) {
    Receiver *receiver = output->receiver;
    switch (record->kind) {
    case RECORD_DOCUMENT:
        receiver->start_document(receiver);
        break;
    case RECORD_ELEMENT:
        receiver->start_element(receiver, record->name, record->namespaces, record->namespace_count,
                                record->origin);
        break;
    case RECORD_END:
        receiver->end(receiver);
        break;
    case RECORD_ATTRIBUTE:
        receiver->attribute(receiver, record->name, record->text);
        break;
    case RECORD_TEXT:
        output_text(output, record->text);
        break;
    case RECORD_COMMENT:
        receiver->comment(receiver, record->text);
        break;
    case RECORD_PI:
        receiver->pi(receiver, record->name, record->text);
        break;
    case RECORD_ATTRIBUTE_START:
        output->attribute = record->name;
        output->value.length = 0;
        output->after_atomic = false;
        break;
    case RECORD_ATTRIBUTE_END:
        receiver->attribute(receiver, output->attribute, buffer_str(&output->value));
        output->attribute = NULL;
        break;
    case RECORD_MARKUP:
        receiver->markup(receiver, record->text);
        break;
    case RECORD_ERROR:
        record_raise(output->scratch.job, record);
    default:
        output_stored_item(output, record);
    }
}
