package detector

import (
	"slices"

	"github.com/weir/weir/detector/internal/spec"
)

// A Source is the content of a rule file.
type Source struct {
	// Name is how problems refer to the file.
	Name string
	// Text is YAML or JSON, in UTF-8 or in UTF-16 with a byte-order mark.
	Text []byte
	// ReadList returns the content of a file that a list, a table or a model names. If it is
	// nil, lists must be written out, and there can be no tables or models.
	ReadList func(path string) ([]byte, error)
}

// A RuleSet is what a set of rule files defines. It must not be changed.
type RuleSet struct {
	// Rules holds the rules that are enabled, and Disabled the others.
	Rules, Disabled []*Rule
	// Computed holds every history, derived attribute and model, whether or not a rule reads
	// it. Each comes after those that it reads.
	Computed []*Computed
	// UnknownFeatures tells of models with features that the files say nothing of. They are
	// taken for input attributes, so a caller that cannot check its input should refuse them.
	UnknownFeatures Problems

	shared   namespace
	hasRules bool
}

// HasRules reports whether any file has the key rules, even if it lists none.
func (s *RuleSet) HasRules() bool { return s.hasRules }

// Compile checks and compiles the given files, and returns the rules that are enabled.
// If anything is wrong, the error is a [Problems] that tells of all faults, up to 100
// for each file.
//
// A file with no rules key shares its lists, tables, derived attributes and histories
// with all the others. At least one file must have that key.
func Compile(sources ...Source) ([]*Rule, error) {
	set, err := compileFiles(readFiles(sources, true), newNamespace(), nil)
	if err != nil {
		return nil, err
	}
	if len(set.UnknownFeatures) > 0 {
		return nil, set.UnknownFeatures
	}
	return set.Rules, nil
}

// CompileSet is [Compile] for a caller that wants the definitions too. It does not
// need any file to have rules.
func CompileSet(sources ...Source) (*RuleSet, error) {
	return compileFiles(readFiles(sources, false), newNamespace(), nil)
}

// CompileDraft compiles rules that are to be tried on the edges of a detector which runs
// the set's rules. They may use what the set's files share.
//
// Those edges already have the attributes that the running rules compute, so the draft
// takes them as input. Any other history starts empty, and gets a warning.
func (s *RuleSet) CompileDraft(draft Source) ([]*Rule, error) {
	if s == nil {
		return Compile(draft)
	}
	running := computedBy(s.Rules)
	isRunning := func(a *Computed) bool {
		// A model has scored only the edges that the running rules need.
		return !a.isModel() && slices.ContainsFunc(running, func(b *Computed) bool { return a.Name == b.Name && a.digest == b.digest })
	}
	set, err := compileFiles(readFiles([]Source{draft}, true), s.shared.clone(), isRunning)
	if err != nil {
		return nil, err
	}
	return set.Rules, nil
}

func readFiles(sources []Source, needRules bool) (files []*fileCompiler) {
	for _, source := range sources {
		files = append(files, &fileCompiler{File: spec.Read(source.Name, source.Text, source.ReadList)})
	}
	if needRules && len(files) > 0 && !slices.ContainsFunc(files, func(c *fileCompiler) bool { return c.HasRules || len(c.Problems) > 0 }) {
		files[0].NeedRules()
	}
	return files
}

// compileFiles adds to shared what the files share. supplied is nil except for a draft,
// where it tells the computed attributes that edges already have.
func compileFiles(files []*fileCompiler, shared namespace, supplied func(*Computed) bool) (*RuleSet, error) {
	set := &RuleSet{shared: shared}
	declareAll(files, shared)
	// Past a limit, definitions are missing, and every use of one would be another fault.
	if !slices.ContainsFunc(files, func(c *fileCompiler) bool { return c.Incomplete }) {
		for _, c := range files {
			for _, d := range c.declarations {
				d.resolve()
			}
		}
		ruleNames := map[string]string{}
		for _, c := range files {
			c.supplied, set.hasRules = supplied, set.hasRules || c.HasRules
			c.compileRules(set, ruleNames)
		}
		set.Computed = distinctComputed(files)
		set.UnknownFeatures = unknownFeatures(files, set)
	}
	var problems Problems
	for _, c := range files {
		for _, p := range c.Sorted() {
			problems = append(problems, Problem(p))
		}
	}
	if len(problems) > 0 {
		return nil, problems
	}
	return set, nil
}
