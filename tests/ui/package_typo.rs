mod billing {}

fn main() {
    wirebean::package!(crate::biling); // wrong
}
