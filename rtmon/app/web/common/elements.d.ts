// For the type checker: which kind of element an id or a tag stands for.

type Tags = HTMLElementTagNameMap;

type ElementsById = Record<"confirm", Tags["dialog"]> &
  Record<"feeling", Tags["form"]> &
  Record<"controls" | "hypnosis", Tags["fieldset"]> &
  Record<"exclude" | "rate" | "start", Tags["button"]> &
  Record<"files" | "marker" | "threshold-value", Tags["input"]> &
  Record<"channel" | "link-band" | "measure" | "rule" | "span" | "threshold-kind", Tags["select"]> &
  Record<"gain" | "spectrum-channel" | "trace-kind" | "trace-page", Tags["select"]> &
  Record<`fold-${string}`, Tags["details"]> &
  Record<`to-${string}`, Tags["a"]>;

type ElementIn<Table, Key> = Key extends keyof Table ? Table[Key] : HTMLElement;
type ElementWithId<Id> = ElementIn<ElementsById, Id>;
type ElementOf<Tag> = ElementIn<Tags, Tag extends `${infer Name}.${string}` ? Name : Tag>;
