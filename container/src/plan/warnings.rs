//! Gathers the warnings of a plan, and leaves out those that the configuration allows.

use rustc_hash::FxHashSet;

use super::{Graph, Inactive, InactiveReason};
use crate::config::Usage;
use crate::definition::{AddedView, DependencyKind, FileAndLine};
use crate::{Definition, Fault, Warning};

/// Returns the warnings that processors `raised` and the container's own, without duplicates and
/// with secrets masked. `allowed` is the value of `container.warnings.allow`.
pub(super) fn gather(graph: &Graph, raised: Vec<Warning>, allowed: &[String]) -> Vec<Warning> {
    let is_wanted = |warning: &Warning| !allowed.iter().any(|entry| warning.is_allowed_by(entry));

    let mut warnings = graph.config.review(&usage_of(graph, allowed));
    warnings.retain(is_wanted);

    let orphans = graph.orphan_views.iter().map(orphan_view_warning);
    let own = orphans.chain(super::wrappers::warnings(graph));
    let own = own.chain(super::replace::warnings(graph));
    let others = own.chain(graph.no_components_warning()).chain(raised);
    let others = others.filter(is_wanted);
    let mask = |warning: Warning| warning.map_text(|line| graph.config.mask_message(line));
    warnings.extend(others.map(mask));

    let mut seen = FxHashSet::default();
    warnings.retain(|warning| seen.insert(warning.to_string()));
    warnings
}

fn usage_of<'a>(graph: &'a Graph, allowed: &'a [String]) -> Usage<'a> {
    let mut usage = Usage::default();
    let entries = allowed.iter().filter_map(|entry| entry.split_once(':'));
    let unused_keys = entries.filter(|(id, _)| id.trim() == Warning::UNUSED_KEY);
    usage.allowed = unused_keys.map(|(_, subject)| subject.trim()).collect();
    usage.has_run_time_reader = graph.definitions.iter().any(reads_at_run_time);

    for Inactive { definition, reason } in &graph.inactive {
        for dependency in &definition.dependencies {
            if let (DependencyKind::Setting(check), Some(selector)) =
                (dependency.kind, &dependency.selector)
            {
                usage.inactive_settings.push((selector, check));
            }
        }
        let conditions = definition.conditions.iter();
        usage
            .condition_keys
            .extend(conditions.filter_map(|condition| condition.key()));

        // Otherwise one holder of the `Config` in any linked crate would hide most slips for good.
        let is_scanned = !matches!(
            reason,
            InactiveReason::NotScanned | InactiveReason::Excluded(_)
        );
        usage.has_run_time_reader |= is_scanned && reads_at_run_time(definition);
    }

    let definitions = graph.all_definitions();
    let conditions = definitions.flat_map(|definition| &definition.conditions);
    usage.profiles = conditions
        .flat_map(|condition| condition.profiles())
        .collect();
    usage
}

/// Returns whether the component is the application's own, and holds the `Config`.
fn reads_at_run_time(definition: &Definition) -> bool {
    let mut dependencies = definition.dependencies.iter();
    !definition.is_internal()
        && dependencies.any(|dependency| matches!(dependency.kind, DependencyKind::Config))
}

/// Warns of a view that `#[remote]` added to a type which is not a component. The likely cause is a
/// forgotten `#[derive(Component)]`.
fn orphan_view_warning(orphan: &AddedView) -> Warning {
    let target = orphan.target;
    let headline = format!(
        "`{target}` is marked as `{}` ({}) but is not a component",
        orphan.view.key,
        FileAndLine(orphan.location),
    );
    let remedy =
        format!("add `#[derive(Component)]`, or a `#[factory]` that returns `{target}` itself");
    let fault = Fault::new(headline).help(remedy);
    Warning::new("not-a-component", target.to_string(), fault)
}
