//! Renders the graph as text, Mermaid and DOT. Internal components are left out.

use std::fmt;

use super::{Edge, Graph, Inactive, InactiveReason};
use crate::{Definition, Precedence, Scope};

impl Graph {
    /// Renders the graph as a Mermaid flowchart.
    ///
    /// A dependency through a [`Provider`](crate::Provider) is a dotted arrow. Internal components
    /// are left out.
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

    /// Renders the graph in Graphviz's DOT language.
    ///
    /// A dependency through a [`Provider`](crate::Provider) is a dashed arrow. Internal components
    /// are left out.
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

    /// Returns the edges between shown components. Each comes with the indexes of its two ends in
    /// [`shown_components`](Self::shown_components).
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
        for modifier in modifiers(definition) {
            write!(formatter, ", {modifier}")?;
        }
        writeln!(formatter)?;

        // The first line already shows the component's own type, unless it shows a factory's name.
        let already_shown = usize::from(!definition.is_factory());
        for key in definition.view_types().skip(already_shown) {
            match self.bindings.all(key.id).first() {
                Some(winner) if !self.bindings.is_provider(component, key) => {
                    let winner = &self.definitions[winner.component].name;
                    writeln!(formatter, "    gives way to {winner} for `{key}`")?;
                }
                // Roots have left out the replacement.
                None => writeln!(formatter, "    gives way to a replacement for `{key}`")?,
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

/// Returns the words that distinguish a component from a plain singleton, such as "lazy".
fn modifiers(definition: &Definition) -> Vec<String> {
    let modifiers = [
        (definition.scope != Scope::Singleton).then(|| definition.scope.to_string()),
        definition.lazy.then(|| "lazy".to_owned()),
        definition.primary.then(|| "primary".to_owned()),
        (definition.precedence == Precedence::Fallback).then(|| "fallback".to_owned()),
    ];
    modifiers.into_iter().flatten().collect()
}

/// Returns the lines of a component's label in a diagram.
fn caption(definition: &Definition) -> Vec<String> {
    let mut lines = vec![definition.title()];
    let modifiers = modifiers(definition);
    if !modifiers.is_empty() {
        lines.push(modifiers.join(", "));
    }
    lines.extend(definition.description.clone());
    lines
}

impl fmt::Display for Graph {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (component, _) in self.shown_components() {
            self.write_component(component, formatter)?;
        }

        let is_shown = |inactive: &&Inactive| {
            !inactive.definition.internal && !matches!(inactive.reason, InactiveReason::NotScanned)
        };
        let mut unused = self.inactive.iter().filter(is_shown).peekable();
        if unused.peek().is_some() {
            writeln!(formatter, "\nnot used:")?;
        }
        for Inactive { definition, reason } in unused {
            writeln!(formatter, "    {definition}: {reason}")?;
        }
        Ok(())
    }
}
