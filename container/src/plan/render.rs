//! The graph as text, Mermaid and DOT. A library's internal components are left out.

use std::fmt;

use super::{Edge, Graph, Reason};
use crate::{Definition, Precedence, Scope};

impl Graph {
    /// The graph as a Mermaid flowchart. Dotted arrows go through a `Provider`.
    pub fn to_mermaid(&self) -> String {
        let escape = |text: &str| -> String {
            let entity = |character: char| match character {
                '"' | '#' | '<' | '>' | '&' | '`' | '|' => format!("#{};", u32::from(character)),
                _ => character.to_string(),
            };
            text.chars().map(entity).collect()
        };
        let mut lines = vec!["flowchart LR".to_owned()];
        for (id, (_, definition)) in self.shown_components().enumerate() {
            let label: Vec<String> = caption(definition)
                .iter()
                .map(|line| escape(line))
                .collect();
            let (open, close) = if definition.remote {
                ("([", "])")
            } else {
                ("[", "]")
            };
            lines.push(format!("    c{id}{open}\"{}\"{close}", label.join("<br/>")));
        }
        for (from, to, edge) in self.shown_edges() {
            let arrow = if edge.is_deferred() { "-.->" } else { "-->" };
            let label = escape(edge.label());
            lines.push(format!("    c{from} {arrow}|\"{label}\"| c{to}"));
        }
        lines.join("\n")
    }

    /// The graph in Graphviz's DOT. Dashed arrows go through a `Provider`.
    pub fn to_dot(&self) -> String {
        let mut lines =
            vec!["digraph components {\n    rankdir=LR;\n    node [shape=box];".to_owned()];
        for (id, (_, definition)) in self.shown_components().enumerate() {
            let escape = |line: &String| line.replace('\\', "\\\\").replace('"', "\\\"");
            let label: Vec<String> = caption(definition).iter().map(escape).collect();
            let style = if definition.remote {
                ", style=rounded"
            } else {
                ""
            };
            lines.push(format!(
                "    c{id} [label=\"{}\"{style}];",
                label.join("\\n")
            ));
        }
        for (from, to, edge) in self.shown_edges() {
            let style = if edge.is_deferred() {
                ", style=dashed"
            } else {
                ""
            };
            let label = edge.label();
            lines.push(format!("    c{from} -> c{to} [label=\"{label}\"{style}];"));
        }
        lines.push("}".to_owned());
        lines.join("\n")
    }

    fn shown_components(&self) -> impl Iterator<Item = (usize, &Definition)> {
        let all = self.definitions.iter().enumerate();
        all.filter(|(_, definition)| !definition.internal)
    }

    /// Each with the places of its ends among the components that are shown.
    fn shown_edges(&self) -> impl Iterator<Item = (usize, usize, Edge)> {
        let shown: Vec<usize> = self
            .shown_components()
            .map(|(component, _)| component)
            .collect();
        self.edges().filter_map(move |edge| {
            let place = |component| shown.binary_search(&component).ok();
            Some((place(edge.dependent())?, place(edge.dependency())?, edge))
        })
    }

    fn write_component(&self, component: usize, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let definition = &self.definitions[component];
        write!(formatter, "{}: {definition}", definition.name)?;
        traits(definition)
            .iter()
            .try_for_each(|it| write!(formatter, ", {it}"))?;
        writeln!(formatter)?;
        for key in definition
            .keys()
            .skip(usize::from(!definition.is_factory()))
        {
            match self.bindings.all(key.id).first() {
                Some(winner) if !self.bindings.is_provider(component, key) => {
                    let winner = &self.definitions[winner.component].name;
                    writeln!(formatter, "    gives way to {winner} for `{key}`")?;
                }
                _ => writeln!(formatter, "    provides `{key}`")?,
            }
        }
        for edge in self.edges_from(component) {
            let held = &self.definitions[edge.dependency()];
            let later = if edge.is_deferred() {
                ", through a Provider"
            } else {
                ""
            };
            if !held.internal {
                writeln!(formatter, "    {} -> {}{later}", edge.label(), held.name)?;
            }
        }
        Ok(())
    }
}

/// What sets a component apart from a plain singleton.
fn traits(definition: &Definition) -> Vec<String> {
    let traits = [
        (definition.scope != Scope::Singleton).then(|| definition.scope.to_string()),
        definition.lazy.then(|| "lazy".to_owned()),
        definition.primary.then(|| "primary".to_owned()),
        (definition.precedence == Precedence::Fallback).then(|| "fallback".to_owned()),
    ];
    traits.into_iter().flatten().collect()
}

fn caption(definition: &Definition) -> Vec<String> {
    let traits = Some(traits(definition).join(", ")).filter(|traits| !traits.is_empty());
    let lines = [
        Some(definition.title()),
        traits,
        definition.description.clone(),
    ];
    lines.into_iter().flatten().collect()
}

impl fmt::Display for Graph {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (component, _) in self.shown_components() {
            self.write_component(component, formatter)?;
        }
        let mut inactive = self
            .inactive
            .iter()
            .filter(|it| !it.definition.internal && !matches!(it.reason, Reason::NotScanned))
            .peekable();
        if inactive.peek().is_some() {
            writeln!(formatter, "\nnot used:")?;
        }
        inactive.try_for_each(|it| writeln!(formatter, "    {}: {}", it.definition, it.reason))
    }
}
