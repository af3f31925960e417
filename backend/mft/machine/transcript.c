/* backend/mft/machine/transcript.c: the content of a copied element, written as XML as it is read.
 * The reader has checked it, so it needs none of the checks that constructed content gets, and
 * bytes are much cheaper to keep and to pass on than a record for each node.
 * All copies that are under way in one stream share a transcript, each from its own place on. */
#include "backend/mft/machine/internal.h"
#include "backend/xml/write/markup.h"

enum { ROOM = 8000, NEAREST_DECLARATIONS = 256 };

struct Transcript {
    Machine *machine;
    const Stream *stream;
    uint64_t flushed; /* the place of the first byte in `room` */
    Writer writer;
    MarkupWriter markup;
    VEC(const XmlName *) open;
    BindingList declared; /* scratch */
    char room[ROOM];
};

static bool has_default_namespace(const XmlEvent *start) {
    const NamespaceBinding *binding =
        last_binding(start->namespaces, start->namespace_count, STR(""));
    return binding && binding->uri.length > 0;
}

/* A copy with a prefix and no default namespace inherits the default of its new parent, which its
 * children would then have to undeclare. */
bool can_transcribe(const Machine *machine, const XmlEvent *start) {
    return machine->options.out->markup &&
           (start->name->qname.prefix.length == 0 || has_default_namespace(start));
}

static void hand_out(void *data, const char *bytes, size_t length) {
    Transcript *transcript = data;
    copiers_take_markup(transcript->machine, transcript->stream,
                        (Stretch){transcript->flushed, {bytes, length}});
    transcript->flushed += length;
}

Transcript *transcript_new(Machine *machine, const Stream *stream) {
    Transcript *transcript = job_zalloc(machine->job, sizeof *transcript);
    transcript->machine = machine;
    transcript->stream = stream;
    transcript->writer =
        writer_in(machine->job, (WriteTarget){hand_out, transcript}, transcript->room, ROOM);
    transcript->markup = markup_open(&transcript->writer, &(MarkupStyle){.language = MARKUP_XML});
    return transcript;
}

void transcript_restart(Transcript *transcript) {
    transcript->writer.next = transcript->writer.start;
    transcript->markup.tag_is_open = false;
    transcript->open.count = 0;
}

Stretch transcript_unflushed(const Transcript *transcript) {
    const Writer *writer = &transcript->writer;
    return (Stretch){transcript->flushed, {writer->start, (size_t)(writer->next - writer->start)}};
}

uint64_t transcript_next_content(const Transcript *transcript) {
    Stretch held = transcript_unflushed(transcript);
    return held.place + held.bytes.length + transcript->markup.tag_is_open;
}

/* One that is further out is just declared again, so that the time stays in proportion. */
static bool is_inherited(const XmlEvent *start, NamespaceBinding binding) {
    size_t count = start->namespace_count - start->declared_count;
    size_t near = count < NEAREST_DECLARATIONS ? count : NEAREST_DECLARATIONS;
    const NamespaceBinding *outer =
        last_binding(start->namespaces + count - near, near, binding.prefix);
    if (outer)
        return str_equal(binding.uri, outer->uri);
    Str undeclared = str_is(binding.prefix, "xml") ? STR(NS_XML) : STR("");
    return near == count && str_equal(binding.uri, undeclared);
}

/* As everywhere in our output, nothing is declared that is already in scope. */
static void add_declaring_tag(Transcript *transcript, XmlEvent start) {
    size_t inherited = start.namespace_count - start.declared_count;
    transcript->declared.count = 0;
    for (size_t i = inherited; i < start.namespace_count; i++)
        if (!is_inherited(&start, start.namespaces[i]))
            vec_push(transcript->machine->job, &transcript->declared, start.namespaces[i]);
    start.namespaces = transcript->declared.items;
    start.namespace_count = start.declared_count = transcript->declared.count;
    markup_start(&transcript->markup, &start);
}

void transcript_add(Transcript *transcript, const XmlEvent *event) {
    MarkupWriter *markup = &transcript->markup;
    if (event->kind == XML_TEXT) {
        markup_text(markup, event->text);
    } else if (event->kind == XML_END) {
        markup_end(markup, vec_pop(&transcript->open));
    } else if (event->kind == XML_START) {
        vec_push(transcript->machine->job, &transcript->open, event->name);
        if (event->declared_count > 0)
            add_declaring_tag(transcript, *event);
        else
            markup_start(markup, event);
    } else if (event->kind == XML_COMMENT) {
        markup_comment(markup, event->text);
    } else {
        markup_pi(markup, event->name, event->text);
    }
}

void transcript_add_verbatim(Transcript *transcript, const XmlVerbatim *passed) {
    markup_verbatim(&transcript->markup, passed->bytes);
    transcript->markup.tag_is_open = passed->ends_in_tag;
    transcript->open.count -= passed->closed;
    for (size_t i = 0; i < passed->opened; i++)
        vec_push(transcript->machine->job, &transcript->open, passed->names[i]);
}

void transcript_flush(Transcript *transcript) {
    writer_flush(&transcript->writer);
}

void transcript_free(Transcript *transcript) {
    Job *job = transcript->machine->job;
    markup_close(&transcript->markup);
    vec_free(job, &transcript->open);
    vec_free(job, &transcript->declared);
    job_release(job, transcript);
}
