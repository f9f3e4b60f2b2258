//! Warnings: how processors raise them, where they show, and how they are allowed.

use wirebean::extend::{DefinitionProcessor, Definitions};
use wirebean::{ContainerBuilder, ErrorKind, Fault, Graph, Warning};

use crate::support::{Log, empty_builder};

struct Doubts;

impl DefinitionProcessor for Doubts {
    fn process(&self, definitions: &mut Definitions) {
        let password: String = definitions.config().get("queues.mail.password").unwrap();
        for _ in 0..2 {
            let fault =
                Fault::new(format!("the queue logs in with {password}")).help("use a token");
            definitions.warn(Warning::new("weak-login", "queues.mail", fault));
        }
    }

    fn warnings(&self, graph: &Graph) -> Vec<Warning> {
        let warning = Warning::new("no-consumer", "mail", Fault::new("nothing reads the queue"));
        if graph.config().contains("certain") {
            return vec![warning.failing_check()];
        }
        vec![warning]
    }
}

fn doubtful() -> ContainerBuilder {
    empty_builder()
        .set("queues.mail.password", "hunter2")
        .definition_processor(Doubts)
}

fn ids(builder: ContainerBuilder) -> Vec<String> {
    let graph = builder.graph().unwrap();
    let warnings = graph.warnings().iter();
    warnings.map(|warning| warning.id().to_owned()).collect()
}

#[tokio::test]
async fn a_start_logs_each_warning_once_with_secrets_masked_and_goes_on() {
    let log = Log::capture();
    let app = doubtful().start().await.unwrap();
    let expected = "the queue logs in with ******\n  help: use a token\n  \
                    if this is meant, add `weak-login:queues.mail` to `container.warnings.allow`";
    assert_eq!(app.graph().warnings()[0].to_string(), expected);
    assert_eq!(log.text().matches(expected).count(), 1);
    assert_says!(log.text(), "nothing reads the queue");
}

#[test]
fn a_warning_is_allowed_by_its_id_or_by_its_id_and_subject() {
    let allowing = |allow| ids(doubtful().set("container.warnings.allow", allow));
    assert_eq!(allowing(""), ["weak-login", "no-consumer"]);
    assert_eq!(allowing("weak-login"), ["no-consumer"]);
    assert_eq!(allowing("weak-login:queues.mail"), ["no-consumer"]);
    assert_eq!(allowing("weak-login:queues, no-consumer: mail"), [""; 0]);
    assert_eq!(
        allowing("weak-login:mail, no-consumer:ma, weak"),
        ["weak-login", "no-consumer"]
    );
}

#[tokio::test]
async fn a_warning_can_fail_a_check_but_never_a_start() {
    doubtful().check().unwrap();

    let certain = || doubtful().set("certain", "true");
    let error = certain().check().unwrap_err();
    assert_eq!(
        (error.kind(), error.faults().len()),
        (ErrorKind::Invalid, 1)
    );
    assert_says!(error, "nothing reads the queue", "no-consumer:mail");
    certain().start().await.unwrap();
    certain()
        .set("container.warnings.allow", "no-consumer")
        .check()
        .unwrap();
}

#[test]
fn warnings_are_logged_beside_faults() {
    let log = Log::capture();
    let broken = doubtful().set("container.shutdown.timeout", "soon");
    let error = broken
        .env([("APP_CONTAINER_SHUTDOWN_DELAY", "1s")])
        .check()
        .unwrap_err();
    assert_eq!(error.faults().len(), 1);
    assert_says!(log.text(), "weak-login");
    // The table could not be read to its end, so nothing is known about its variables.
    assert!(!log.text().contains("unused-key"), "{}", log.text());
}

#[test]
fn a_replacement_that_lacks_its_trait_is_a_warning() {
    struct Fake;
    let builder = || empty_builder().replace(std::sync::Arc::new(Fake));
    assert_eq!(ids(builder()), ["unused-replacement"]);
    assert_eq!(ids(builder().root::<Fake>()), [""; 0]);
}

mod forgotten {
    use wirebean::prelude::*;

    #[service]
    trait Bell {
        async fn ring(&self) -> Result<(), RemoteError>;
    }

    struct Tower;

    #[remote]
    impl Bell for Tower {
        async fn ring(&self) -> Result<(), RemoteError> {
            Ok(())
        }
    }

    #[test]
    fn an_export_that_is_not_a_component_is_a_warning() {
        let graph = app!().graph().unwrap();
        assert_eq!(graph.warnings().len(), 1);
        assert_says!(
            graph.warnings()[0],
            "add `#[derive(Component)]`",
            "`not-a-component:Tower`"
        );
    }
}
