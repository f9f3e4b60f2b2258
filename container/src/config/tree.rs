//! All layers merged into one tree that remembers what each value replaced.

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
    /// The node from an earlier layer whose place this one took.
    pub(super) overrides: Option<NodeId>,
    /// The parent, and this node's place in it.
    place: Option<(NodeId, Segment)>,
}

pub(super) enum Value {
    Template(Arc<str>),
    Scalar(Scalar),
    Array(Vec<NodeId>),
    Table(BTreeMap<Arc<str>, NodeId>),
}

pub(super) struct Tree {
    nodes: Vec<Node>,
}

/// A key's index lies beyond the end of its array.
pub(super) struct IndexOutOfRange;

impl Tree {
    pub(super) fn new() -> Self {
        let root = Node {
            value: Value::Table(BTreeMap::new()),
            origin: Origin::Set,
            overrides: None,
            place: None,
        };
        Self { nodes: vec![root] }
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

    /// The node written at `key`, without following placeholders on the way.
    pub(super) fn find(&self, key: &KeyPath) -> Option<NodeId> {
        let mut segments = key.segments().iter();
        segments.try_fold(ROOT, |parent, segment| self.child(parent, segment))
    }

    pub(super) fn key(&self, id: NodeId) -> KeyPath {
        let places = std::iter::successors(self.nodes[id].place.as_ref(), |(parent, _)| {
            self.nodes[*parent].place.as_ref()
        });
        let upward: Vec<_> = places.map(|(_, segment)| segment.clone()).collect();
        upward.into_iter().rev().collect()
    }

    pub(super) fn is_secret(&self, id: NodeId) -> bool {
        secrets::is_secret_key(&self.key(id))
    }

    /// `top` and every node under it that is in force, parents first, in key order.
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

    /// Lays a whole document over the tree.
    pub(super) fn merge(&mut self, document: &Document) {
        self.merge_children(ROOT, &document.content);
    }

    /// Lays one value over the tree, making the tables and arrays that lead to it.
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
                self.lay(parent, segment.clone(), leaf);
                break;
            };
            parent = self.container_for(parent, segment, next, &leaf.origin);
        }
        Ok(())
    }

    /// The table or array at `segment` in which `next` can stand.
    fn container_for(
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

    /// Tables merge key by key; anything else replaces what was there.
    fn lay(&mut self, parent: NodeId, segment: Segment, document: &Document) {
        let origin = &document.origin;
        let id = match &document.content {
            Content::Table(_) => self.container_for(parent, &segment, &Segment::name(""), origin),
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
                    self.lay(parent, Segment::Name(name.clone()), entry);
                }
            }
            Content::Array(items) => {
                for (index, item) in items.iter().enumerate() {
                    self.lay(parent, Segment::Index(index), item);
                }
            }
            Content::Template(_) | Content::Scalar(_) => {}
        }
    }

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
            overrides,
            place: Some((parent, segment)),
        });
        id
    }
}
