/* backend/eval/tree/receiver.h: from nodes to a Receiver's events, and from events to a node. */
#ifndef BACKEND_EVAL_TREE_RECEIVER_H
#define BACKEND_EVAL_TREE_RECEIVER_H

#include "backend/eval/context.h"
#include "backend/eval/receiver.h"
#include "backend/eval/tree/node.h"

/* Sends a node and all that it holds as events, with the namespaces in scope on it. A namespace
 * node has no event, and is not for this function. `scratch` is used only where namespaces are
 * declared, and is not released. */
void receiver_copy_node(Receiver *out, Arena *scratch, const Node *node);

/* A receiver that builds one element or document in context->arena, by XQuery's rules for
 * constructors. Its base URI is the static one of context->at. */
Receiver *tree_receiver_new(const Context *context);
bool is_tree_receiver(const Receiver *receiver);
/* For the elements that it is given as items: the two halves of "declare copy-namespaces". */
void tree_receiver_set_copying(Receiver *receiver, bool preserves, bool inherits);
/* The node, once its end has been received. */
const Node *tree_receiver_finish(Receiver *receiver);

#endif
