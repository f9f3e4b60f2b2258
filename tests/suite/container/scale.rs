//! Ten thousand components, on a test thread's small stack.

use std::sync::Arc;

use wirebean::extend::{Definition, DefinitionBuilder, Needs};
use wirebean::{ContainerBuilder, Scope};

use crate::support::empty_builder;

const COUNT: usize = 10_000;

struct Link {
    _next: Option<Arc<Link>>,
    depth: usize,
}

/// Defines `count` components, of which each depends on the one before it. If `is_ring`, the first
/// depends on the last.
fn chain(
    count: usize,
    is_ring: bool,
    adjust: fn(DefinitionBuilder<Link>) -> DefinitionBuilder<Link>,
) -> ContainerBuilder {
    let mut builder = empty_builder();
    for position in 0..count {
        let dependency = position.checked_sub(1).or(is_ring.then_some(count - 1));
        builder = builder.define(adjust(link(position, dependency)));
    }
    builder
}

/// Defines the link at `position`, which holds the link at `dependency`.
fn link(position: usize, dependency: Option<usize>) -> DefinitionBuilder<Link> {
    let mut needs = Needs::new();
    let next =
        dependency.map(|other| needs.inject_named::<Arc<Link>>("next", format!("link{other}")));
    Definition::from_fn(format!("link{position}"), needs, move |arguments| {
        let next = next.map(|next| arguments.take(next)).transpose()?;
        Ok(Arc::new(Link {
            depth: next.as_ref().map_or(1, |next| next.depth + 1),
            _next: next,
        }))
    })
}

#[tokio::test]
async fn a_long_chain_starts_and_stops_eagerly_or_lazily() {
    for adjust in [std::convert::identity, DefinitionBuilder::lazy] {
        let app = chain(COUNT, false, adjust).start().await.unwrap();
        assert_eq!(
            app.resolve_named::<Link>("link9999").await.unwrap().depth,
            COUNT
        );
        app.shutdown().await.unwrap();
    }
}

#[test]
fn a_long_chain_is_dropped_with_its_runtime() {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()
        .unwrap();
    let app = runtime
        .block_on(chain(COUNT, false, std::convert::identity).start())
        .unwrap();
    let first = Arc::downgrade(&app.get_named::<Link>("link0").unwrap());
    drop(runtime);
    drop(app);
    assert!(first.upgrade().is_none());
}

#[test]
fn roots_keep_a_long_chain_and_leave_out_the_rest() {
    struct Head;
    let mut needs = Needs::new();
    needs.inject_named::<Arc<Link>>("middle", "link4999");
    let head = Definition::from_fn("head", needs, |_| Ok(Arc::new(Head)));

    let builder = chain(COUNT, false, std::convert::identity).define(head);
    let graph = builder.root::<Head>().graph().unwrap();
    let definitions = graph.definitions().iter();
    let links = definitions.filter(|definition| definition.provides::<Link>());
    assert_eq!(links.count(), COUNT / 2);
}

#[test]
fn many_root_paths_that_match_nothing_are_all_reported() {
    let paths = Vec::from_iter((0..COUNT).map(|number| format!("absent{number}")));
    let builder = chain(COUNT, false, std::convert::identity);
    let error = builder.set("container.roots", &paths.join(",")).check();
    assert_eq!(error.unwrap_err().faults().len(), COUNT);
}

#[test]
fn a_long_cycle_is_one_readable_fault() {
    let error = chain(COUNT, true, std::convert::identity)
        .check()
        .unwrap_err();
    assert_eq!(error.faults().len(), 1);
    assert_says!(error, "dependency cycle", "... 9950 more ...");
}

#[tokio::test]
async fn prototypes_nest_up_to_their_limit() {
    let prototypes = |count| chain(count, false, |link| link.scope(Scope::Prototype));
    let app = prototypes(64).start().await.unwrap();
    assert_eq!(app.resolve_named::<Link>("link63").await.unwrap().depth, 64);
    assert_says!(
        prototypes(COUNT).check().unwrap_err(),
        "1 problem",
        "nested more than 64 deep"
    );
}
