/// Setters for a type that keeps its [`Params`] in `params`, and `extra` for every other field.
/// `name(type) => method("wire", arguments)` passes the value to that method of `Params`.
macro_rules! setters {
    ($($(#[$doc:meta])* $name:ident($type:ty) => $method:ident($wire:literal $(, $more:expr)*);)*) => {
        $(
            $(#[$doc])*
            #[doc = concat!("\n\nSent as `", $wire, "`.")]
            #[must_use]
            pub fn $name(mut self, value: $type) -> Self {
                self.params = self.params.$method($wire, value $(, $more)*);
                self
            }
        )*

        /// Adds a field that is not modelled, under its name on the wire. `null` and empty text
        /// are left out. If the field is already set, the call fails before anything is sent.
        #[must_use]
        pub fn extra(mut self, name: &str, value: impl serde::Serialize) -> Self {
            self.params = self.params.extra(name, &value);
            self
        }
    };
}

pub(crate) use setters;
