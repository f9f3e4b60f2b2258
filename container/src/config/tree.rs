//! The tree that all layers are merged into. Each node remembers the node that it replaced.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::document::{Content, Document};
use super::key::{KeyPath, Segment};
use super::secrets;
use super::value::{Origin, Scalar};

pub(super) type NodeId = usize;

pub(super) const ROOT: NodeId = 0;

pub(super) struct Node {
    pub(super) value: Value,
    pub(super) origin: Origin,
    /// The number of the file, string or source that gave the value. Later ones have higher numbers.
    pub(super) layer: usize,
    /// The node from an earlier layer that this node replaced.
    pub(super) overrides: Option<NodeId>,
    /// The parent, and this node's name or index in the parent. The root has none.
    place: Option<(NodeId, Segment)>,
}

pub(super) enum Value {
    Template(Arc<str>),
    Scalar(Scalar),
    Array(Vec<NodeId>),
    Table(BTreeMap<Arc<str>, NodeId>),
}

pub(super) struct Tree {
    /// Every node, including those that a later layer replaced. A [`NodeId`] is an index into this
    /// list.
    nodes: Vec<Node>,
    /// The number of the layer that is being merged.
    layer: usize,
}

/// The error for a key whose index would leave a gap after the end of its array.
pub(super) struct IndexOutOfRange;

impl Tree {
    pub(super) fn new() -> Self {
        let root = Node {
            value: Value::Table(BTreeMap::new()),
            origin: Origin::Set,
            layer: 0,
            overrides: None,
            place: None,
        };
        Self {
            nodes: vec![root],
            layer: 0,
        }
    }

    /// Starts a layer that takes precedence over all that were merged so far.
    pub(super) fn begin_layer(&mut self) {
        self.layer += 1;
    }

    pub(super) fn node_count(&self) -> usize {
        self.nodes.len()
    }

    pub(super) fn node(&self, id: NodeId) -> &Node {
        &self.nodes[id]
    }

    pub(super) fn child(&self, parent: NodeId, segment: &Segment) -> Option<NodeId> {
        match (&self.nodes[parent].value, segment) {
            (Value::Table(entries), Segment::Name(name)) => entries.get(name).copied(),
            (Value::Array(items), Segment::Index(index)) => items.get(*index).copied(),
            _ => None,
        }
    }

    /// Returns the node at `key`, without following placeholders on the path.
    pub(super) fn find(&self, key: &KeyPath) -> Option<NodeId> {
        let mut segments = key.segments().iter();
        segments.try_fold(ROOT, |parent, segment| self.child(parent, segment))
    }

    /// Returns the full key of a node.
    pub(super) fn key(&self, id: NodeId) -> KeyPath {
        let places = std::iter::successors(self.nodes[id].place.as_ref(), |(parent, _)| {
            self.nodes[*parent].place.as_ref()
        });
        let upward: Vec<_> = places.map(|(_, segment)| segment.clone()).collect();
        upward.into_iter().rev().collect()
    }

    /// Returns the numbers of the files and sources that give a value for the key of a node.
    pub(super) fn layers_that_set(&self, id: NodeId) -> impl Iterator<Item = usize> {
        let history = std::iter::successors(Some(id), |&id| self.nodes[id].overrides);
        history
            .map(|id| &self.nodes[id])
            .filter(|node| matches!(node.origin, Origin::File { .. } | Origin::Source(_)))
            .map(|node| node.layer)
    }

    pub(super) fn is_secret(&self, id: NodeId) -> bool {
        secrets::is_secret_key(&self.key(id))
    }

    /// Returns `top` and every node under it, in key order with parents first. Nodes that were
    /// replaced are left out.
    pub(super) fn descendants(&self, top: NodeId) -> impl Iterator<Item = NodeId> {
        let mut pending = vec![top];
        std::iter::from_fn(move || {
            let id = pending.pop()?;
            match &self.nodes[id].value {
                Value::Table(entries) => pending.extend(entries.values().rev()),
                Value::Array(items) => pending.extend(items.iter().rev()),
                Value::Template(_) | Value::Scalar(_) => {}
            }
            Some(id)
        })
    }

    /// Returns the text of every template, including those that a later layer replaced.
    pub(super) fn templates(&self) -> impl Iterator<Item = &str> {
        self.nodes.iter().filter_map(|node| match &node.value {
            Value::Template(text) => Some(&**text),
            _ => None,
        })
    }

    /// Merges a whole document into the tree. The document's values take precedence.
    pub(super) fn merge(&mut self, document: &Document) {
        self.merge_children(ROOT, &document.content);
    }

    /// Sets the value at `key`, and creates any missing tables and arrays on the path.
    pub(super) fn put(&mut self, key: &KeyPath, leaf: &Document) -> Result<(), IndexOutOfRange> {
        let mut parent = ROOT;
        let mut segments = key.segments().iter().peekable();
        while let Some(segment) = segments.next() {
            if let (Value::Array(items), Segment::Index(index)) =
                (&self.nodes[parent].value, segment)
                && *index > items.len()
            {
                return Err(IndexOutOfRange);
            }
            let Some(next) = segments.peek() else {
                self.overlay(parent, segment.clone(), leaf);
                break;
            };
            parent = self.ensure_collection(parent, segment, next, &leaf.origin);
        }
        Ok(())
    }

    /// Returns the child of `parent` at `segment`, which has to be a table if `next` is a name and
    /// an array if `next` is an index. A missing child, or one of another kind, is replaced with an
    /// empty collection.
    fn ensure_collection(
        &mut self,
        parent: NodeId,
        segment: &Segment,
        next: &Segment,
        origin: &Origin,
    ) -> NodeId {
        let existing = self.child(parent, segment);
        let value = match (existing.map(|id| (id, &self.nodes[id].value)), next) {
            (Some((id, Value::Table(_))), Segment::Name(_))
            | (Some((id, Value::Array(_))), Segment::Index(_)) => return id,
            (_, Segment::Name(_)) => Value::Table(BTreeMap::new()),
            (_, Segment::Index(_)) => Value::Array(Vec::new()),
        };
        self.attach(parent, segment.clone(), value, origin)
    }

    /// Puts `document` at `segment` of `parent`. A table is merged into an existing table key by
    /// key. Any other value replaces the existing value.
    fn overlay(&mut self, parent: NodeId, segment: Segment, document: &Document) {
        let origin = &document.origin;
        let id = match &document.content {
            Content::Table(_) => {
                self.ensure_collection(parent, &segment, &Segment::name(""), origin)
            }
            Content::Array(_) => self.attach(parent, segment, Value::Array(Vec::new()), origin),
            Content::Template(text) => {
                self.attach(parent, segment, Value::Template(text.clone()), origin)
            }
            Content::Scalar(scalar) => {
                self.attach(parent, segment, Value::Scalar(scalar.clone()), origin)
            }
        };
        self.merge_children(id, &document.content);
    }

    fn merge_children(&mut self, parent: NodeId, content: &Content) {
        match content {
            Content::Table(entries) => {
                for (name, entry) in entries {
                    self.overlay(parent, Segment::Name(name.clone()), entry);
                }
            }
            Content::Array(items) => {
                for (index, item) in items.iter().enumerate() {
                    self.overlay(parent, Segment::Index(index), item);
                }
            }
            Content::Template(_) | Content::Scalar(_) => {}
        }
    }

    /// Adds a new node as the child of `parent` at `segment`, and records the child that it
    /// replaces.
    fn attach(
        &mut self,
        parent: NodeId,
        segment: Segment,
        value: Value,
        origin: &Origin,
    ) -> NodeId {
        let id = self.nodes.len();
        let overrides = match (&mut self.nodes[parent].value, &segment) {
            (Value::Table(entries), Segment::Name(name)) => entries.insert(name.clone(), id),
            (Value::Array(items), Segment::Index(index)) if *index < items.len() => {
                Some(std::mem::replace(&mut items[*index], id))
            }
            (Value::Array(items), _) => {
                items.push(id);
                None
            }
            _ => None,
        };
        self.nodes.push(Node {
            value,
            origin: origin.clone(),
            layer: self.layer,
            overrides,
            place: Some((parent, segment)),
        });
        id
    }
}
