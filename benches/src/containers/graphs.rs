//! The source of the graph, for each container. In a template, `#` stands for a component's number.

use std::collections::BTreeSet;

pub struct Kind {
    pub name: &'static str,
    pub dependencies: &'static str,
    /// What stands before the trait, before the struct and before the impl.
    marks: [&'static str; 3],
    supertraits: &'static str,
    field: &'static str,
    /// The type `Wired`, and the function `start`. `{each}` is replaced by `each` for all components.
    wiring: &'static str,
    each: &'static str,
    get: &'static str,
    /// Takes `wired` apart, which is not timed.
    stop: &'static str,
}

const PLAIN_FIELD: &str = "held#: Arc<dyn Part#>,";

const BY_HAND: Kind = Kind {
    name: "by hand",
    dependencies: "",
    marks: ["", "", ""],
    supertraits: "Send + Sync",
    field: PLAIN_FIELD,
    wiring: "struct Wired { {fields} } fn start() -> Wired { {each} Wired { {names} } }",
    each: "let held#: Arc<dyn Part#> = Arc::new(Made# { {clones} });",
    get: "wired.held#.clone()",
    stop: "drop(wired)",
};

pub const WIREBEAN: Kind = Kind {
    name: "wirebean",
    dependencies: "wirebean = { path = '{root}', default-features = false }\ntokio = { version = '1', features = ['rt-multi-thread'] }",
    marks: ["", "#[derive(wirebean::Component)] #[component(provides(dyn Part#))]", ""],
    wiring: "type Wired = wirebean::Container;
        static RUNTIME: std::sync::LazyLock<tokio::runtime::Runtime> = std::sync::LazyLock::new(|| tokio::runtime::Runtime::new().unwrap());
        fn start() -> Wired { RUNTIME.block_on(Wired::builder().start()).unwrap() }",
    get: "wired.get::<dyn Part#>().unwrap()",
    stop: "RUNTIME.block_on(wired.shutdown()).unwrap()",
    ..BY_HAND
};

pub const WITH_DEFAULTS: Kind = Kind {
    name: "wirebean with its default features",
    dependencies: "wirebean = { path = '{root}' }\ntokio = { version = '1', features = ['rt-multi-thread'] }",
    ..WIREBEAN
};

pub const CONTAINERS: [Kind; 7] = [
    BY_HAND,
    WIREBEAN,
    WITH_DEFAULTS,
    Kind {
        name: "shaku",
        dependencies: "shaku = '=0.6.3'",
        marks: ["", "#[derive(shaku::Component)] #[shaku(interface = Part#)]", ""],
        supertraits: "shaku::Interface",
        field: "#[shaku(inject)] held#: Arc<dyn Part#>,",
        wiring: "shaku::module! { Wired { components = [{each}], providers = [] } } fn start() -> Wired { Wired::builder().build() }",
        each: "Made#,",
        get: "shaku::HasComponent::<dyn Part#>::resolve(wired)",
        ..BY_HAND
    },
    Kind {
        name: "dill",
        dependencies: "dill = '=0.17.2'",
        marks: ["", "#[dill::component] #[dill::interface(dyn Part#)] #[dill::scope(dill::Singleton)]", ""],
        wiring: "type Wired = dill::Catalog;
            fn start() -> Wired { let mut builder = Wired::builder(); {each} builder.validate().unwrap(); builder.build() }",
        each: "builder.add::<Made#>();",
        get: "wired.get_one::<dyn Part#>().unwrap()",
        ..BY_HAND
    },
    Kind {
        name: "rudi",
        dependencies: "rudi = '=0.8.3'",
        marks: ["", "#[derive(Clone)] #[rudi::Singleton(binds = [Self::shared])]", "impl Made# { fn shared(self) -> Arc<dyn Part#> { Arc::new(self) } }"],
        wiring: "type Wired = rudi::Context; fn start() -> Wired { Wired::auto_register() }",
        get: "wired.resolve::<Arc<dyn Part#>>()",
        ..BY_HAND
    },
    Kind {
        name: "springtime-di",
        dependencies: "springtime-di = '=1.0.4'",
        marks: ["#[springtime_di::injectable]", "#[derive(springtime_di::Component)]", "#[springtime_di::component_alias]"],
        field: "held#: ComponentInstancePtr<dyn Part# + Send + Sync>,",
        wiring: "use springtime_di::{factory::*, instance_provider::*};
            type Wired = ComponentFactory; fn start() -> Wired { ComponentFactoryBuilder::new().unwrap().build() }",
        get: "wired.primary_instance_typed::<dyn Part# + Send + Sync>().unwrap()",
        ..BY_HAND
    },
];

/// The up to three others that a component holds.
fn held_by(number: usize) -> BTreeSet<usize> {
    [2, 3, 5]
        .map(|divisor| number / divisor)
        .into_iter()
        .filter(|held| *held < number)
        .collect()
}

/// What the components' `weight`s add up to, if each holds the right ones.
pub fn total_weight(count: usize) -> usize {
    (0..count).flat_map(held_by).sum()
}

fn for_each(template: &str, numbers: impl IntoIterator<Item = usize>) -> String {
    let fill = |number: usize| {
        let template = template.replace(
            "{clones}",
            &String::from_iter(
                held_by(number)
                    .iter()
                    .map(|held| format!("held{held}: held{held}.clone(),")),
            ),
        );
        template
            .replace("#[", "@[")
            .replace('#', &number.to_string())
            .replace("@[", "#[")
            + "\n"
    };
    numbers.into_iter().map(fill).collect()
}

impl Kind {
    pub fn source(&self, count: usize) -> String {
        let [on_trait, on_struct, on_impl] = self.marks;
        let components = (0..count).map(|number| {
            let (fields, weight) = (for_each(self.field, held_by(number)), for_each("+ self.held#.number()", held_by(number)));
            let template = format!(
                "{on_trait} trait Part#: {} {{ fn number(&self) -> usize; fn weight(&self) -> usize; }}
                 {on_struct} struct Made# {{ {fields} }}
                 {on_impl} impl Part# for Made# {{ fn number(&self) -> usize {{ # }} fn weight(&self) -> usize {{ 0 {weight} }} }}",
                self.supertraits
            );
            for_each(&template, [number])
        });
        let lists = [
            ("{each}", self.each),
            ("{fields}", PLAIN_FIELD),
            ("{names}", "held#,"),
        ];
        let wiring = lists
            .iter()
            .fold(self.wiring.to_owned(), |wiring, (mark, template)| {
                wiring.replace(mark, &for_each(template, 0..count))
            });
        let weights = for_each(&format!("|wired| {}.weight(),", self.get), 0..count);
        let harness = include_str!("harness.rs.in")
            .replace("{weights}", &weights)
            .replace("{stop}", self.stop)
            .replace("{expected}", &total_weight(count).to_string());
        harness.replace("{get}", &for_each(self.get, [count / 2]))
            + &wiring
            + &String::from_iter(components)
    }
}

pub fn for_spring(count: usize) -> String {
    let components = (0..count).map(|number| {
        let (fields, weight) = (for_each("@Autowired Part# held#;", held_by(number)), for_each("+ held#.number()", held_by(number)));
        let template = format!(
            "interface Part# {{ int number(); int weight(); }}
             class Made# implements Part# {{ {fields} public int number() {{ return #; }} public int weight() {{ return 0 {weight}; }} }}"
        );
        for_each(&template, [number])
    });
    format!(
        "import org.springframework.beans.factory.annotation.Autowired;
         import org.springframework.context.annotation.AnnotationConfigApplicationContext;
         public class Graph {{
             public static void main(String[] arguments) throws Exception {{
                 var context = new AnnotationConfigApplicationContext(new Class<?>[] {{ {} }});
                 System.out.println(0 {});
                 System.in.read();
             }}
         }}
         {}",
        for_each("Made#.class,", 0..count),
        for_each("+ context.getBean(Part#.class).weight()", 0..count),
        String::from_iter(components),
    )
}
