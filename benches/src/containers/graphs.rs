//! Generates the source code of the same graph of components for each container.
//!
//! Component number `#` is a struct `Made#` that implements a trait `Part#`. A field `held#`
//! injects that component. In every template, `#` is replaced by a component's number.

use std::collections::BTreeSet;

/// The templates for one container library.
pub struct Library {
    pub name: &'static str,
    /// The lines of `[dependencies]`. `{root}` is replaced by the path of this repository.
    pub dependencies: &'static str,
    /// The code that precedes a component's trait, its struct and its impl, in that order.
    prefixes: [&'static str; 3],
    supertraits: &'static str,
    /// The declaration of a field that injects component `#`.
    field: &'static str,
    /// The code that defines the container's type `Wired`, and the function `start`. `{each}` is
    /// replaced by the `registration` of every component.
    wiring: &'static str,
    /// The code that registers component `#`.
    registration: &'static str,
    /// The expression that looks component `#` up in `wired`.
    get: &'static str,
    /// The expression that shuts `wired` down. It is not timed.
    stop: &'static str,
}

const PLAIN_FIELD: &str = "held#: Arc<dyn Part#>,";

/// The baseline, which uses no container. The other libraries take their defaults from it.
const BY_HAND: Library = Library {
    name: "by hand",
    dependencies: "",
    prefixes: ["", "", ""],
    supertraits: "Send + Sync",
    field: PLAIN_FIELD,
    wiring: "struct Wired { {fields} } fn start() -> Wired { {each} Wired { {names} } }",
    registration: "let held#: Arc<dyn Part#> = Arc::new(Made# { {clones} });",
    get: "wired.held#.clone()",
    stop: "drop(wired)",
};

pub const WIREBEAN: Library = Library {
    name: "wirebean",
    dependencies: "wirebean = { path = '{root}', default-features = false }\ntokio = { version = '1', features = ['rt-multi-thread'] }",
    prefixes: ["", "#[derive(wirebean::Component)] #[component(provides(dyn Part#))]", ""],
    wiring: "type Wired = wirebean::Container;
        static RUNTIME: std::sync::LazyLock<tokio::runtime::Runtime> = std::sync::LazyLock::new(|| tokio::runtime::Runtime::new().unwrap());
        fn start() -> Wired { RUNTIME.block_on(Wired::builder().start()).unwrap() }",
    get: "wired.get::<dyn Part#>().unwrap()",
    stop: "RUNTIME.block_on(wired.shutdown()).unwrap()",
    ..BY_HAND
};

pub const WIREBEAN_WITH_DEFAULTS: Library = Library {
    name: "wirebean with its default features",
    dependencies: "wirebean = { path = '{root}' }\ntokio = { version = '1', features = ['rt-multi-thread'] }",
    ..WIREBEAN
};

pub const LIBRARIES: [Library; 7] = [
    BY_HAND,
    WIREBEAN,
    WIREBEAN_WITH_DEFAULTS,
    Library {
        name: "shaku",
        dependencies: "shaku = '=0.6.3'",
        prefixes: ["", "#[derive(shaku::Component)] #[shaku(interface = Part#)]", ""],
        supertraits: "shaku::Interface",
        field: "#[shaku(inject)] held#: Arc<dyn Part#>,",
        wiring: "shaku::module! { Wired { components = [{each}], providers = [] } } fn start() -> Wired { Wired::builder().build() }",
        registration: "Made#,",
        get: "shaku::HasComponent::<dyn Part#>::resolve(wired)",
        ..BY_HAND
    },
    Library {
        name: "dill",
        dependencies: "dill = '=0.17.2'",
        prefixes: ["", "#[dill::component] #[dill::interface(dyn Part#)] #[dill::scope(dill::Singleton)]", ""],
        wiring: "type Wired = dill::Catalog;
            fn start() -> Wired { let mut builder = Wired::builder(); {each} builder.validate().unwrap(); builder.build() }",
        registration: "builder.add::<Made#>();",
        get: "wired.get_one::<dyn Part#>().unwrap()",
        ..BY_HAND
    },
    Library {
        name: "rudi",
        dependencies: "rudi = '=0.8.3'",
        prefixes: ["", "#[derive(Clone)] #[rudi::Singleton(binds = [Self::shared])]", "impl Made# { fn shared(self) -> Arc<dyn Part#> { Arc::new(self) } }"],
        wiring: "type Wired = rudi::Context; fn start() -> Wired { Wired::auto_register() }",
        get: "wired.resolve::<Arc<dyn Part#>>()",
        ..BY_HAND
    },
    Library {
        name: "springtime-di",
        dependencies: "springtime-di = '=1.0.4'",
        prefixes: ["#[springtime_di::injectable]", "#[derive(springtime_di::Component)]", "#[springtime_di::component_alias]"],
        field: "held#: ComponentInstancePtr<dyn Part# + Send + Sync>,",
        wiring: "use springtime_di::{factory::*, instance_provider::*};
            type Wired = ComponentFactory; fn start() -> Wired { ComponentFactoryBuilder::new().unwrap().build() }",
        get: "wired.primary_instance_typed::<dyn Part# + Send + Sync>().unwrap()",
        ..BY_HAND
    },
];

/// Returns the numbers of the components that component `number` injects. There are up to three.
fn dependencies_of(number: usize) -> BTreeSet<usize> {
    [2, 3, 5]
        .map(|divisor| number / divisor)
        .into_iter()
        .filter(|dependency| *dependency < number)
        .collect()
}

/// Returns the expected sum of all weights, which shows that a graph is wired correctly. The weight
/// of a component is the sum of the numbers of its dependencies.
pub fn total_weight(count: usize) -> usize {
    (0..count).flat_map(dependencies_of).sum()
}

/// Fills in `template` for component `number`, and appends a line break.
///
/// `{clones}` is replaced by initialisers for the component's fields.
fn fill(template: &str, number: usize) -> String {
    let clones: String = dependencies_of(number)
        .iter()
        .map(|held| format!("held{held}: held{held}.clone(),"))
        .collect();
    // The `#` that starts an attribute is not a number, so it is hidden during the replacement.
    let filled = template
        .replace("{clones}", &clones)
        .replace("#[", "@[")
        .replace('#', &number.to_string())
        .replace("@[", "#[");
    filled + "\n"
}

/// Fills in `template` once for each of `numbers`, and joins the results.
fn fill_each(template: &str, numbers: impl IntoIterator<Item = usize>) -> String {
    numbers
        .into_iter()
        .map(|number| fill(template, number))
        .collect()
}

impl Library {
    /// Returns the `main.rs` of a crate with `count` components.
    pub fn source(&self, count: usize) -> String {
        let weights = fill_each(&format!("|wired| {}.weight(),", self.get), 0..count);
        let harness = include_str!("harness.rs.in")
            .replace("{weights}", &weights)
            .replace("{stop}", self.stop)
            .replace("{expected}", &total_weight(count).to_string())
            .replace("{get}", &fill(self.get, count / 2));
        let wiring = self
            .wiring
            .replace("{each}", &fill_each(self.registration, 0..count))
            .replace("{fields}", &fill_each(PLAIN_FIELD, 0..count))
            .replace("{names}", &fill_each("held#,", 0..count));
        let components: String = (0..count).map(|number| self.component(number)).collect();
        harness + &wiring + &components
    }

    /// Returns the trait, the struct and the impl of one component.
    fn component(&self, number: usize) -> String {
        let [on_trait, on_struct, on_impl] = self.prefixes;
        let supertraits = self.supertraits;
        let fields = fill_each(self.field, dependencies_of(number));
        let weight = fill_each("+ self.held#.number()", dependencies_of(number));
        let template = format!(
            "{on_trait} trait Part#: {supertraits} {{
                 fn number(&self) -> usize;
                 fn weight(&self) -> usize;
             }}
             {on_struct} struct Made# {{ {fields} }}
             {on_impl} impl Part# for Made# {{
                 fn number(&self) -> usize {{ # }}
                 fn weight(&self) -> usize {{ 0 {weight} }}
             }}"
        );
        fill(&template, number)
    }
}

/// Returns the Java interface and class of one component.
fn spring_component(number: usize) -> String {
    let fields = fill_each("@Autowired Part# held#;", dependencies_of(number));
    let weight = fill_each("+ held#.number()", dependencies_of(number));
    let template = format!(
        "interface Part# {{ int number(); int weight(); }}
         class Made# implements Part# {{
             {fields}
             public int number() {{ return #; }}
             public int weight() {{ return 0 {weight}; }}
         }}"
    );
    fill(&template, number)
}

/// Returns a Java program that wires the same graph with Spring, and prints the total weight.
pub fn spring_source(count: usize) -> String {
    let classes = fill_each("Made#.class,", 0..count);
    let weights = fill_each("+ context.getBean(Part#.class).weight()", 0..count);
    let components: String = (0..count).map(spring_component).collect();
    format!(
        "import org.springframework.beans.factory.annotation.Autowired;
         import org.springframework.context.annotation.AnnotationConfigApplicationContext;
         public class Graph {{
             public static void main(String[] arguments) throws Exception {{
                 var context = new AnnotationConfigApplicationContext(new Class<?>[] {{ {classes} }});
                 System.out.println(0 {weights});
                 System.in.read();
             }}
         }}
         {components}"
    )
}
