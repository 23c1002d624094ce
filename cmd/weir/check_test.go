package main

import (
	"os"
	"regexp"
	"strings"
	"testing"
)

// inFolderWith makes a folder with the given files the current one.
func inFolderWith(t *testing.T, files map[string]string) {
	t.Helper()
	t.Chdir(t.TempDir())
	for name, text := range files {
		if err := os.WriteFile(name, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
}

func TestCheck(t *testing.T) {
	inFolderWith(t, map[string]string{
		"good.yaml":   "rules: [{name: good, match: (a)-->(b), within: 1h}]",
		"never.yaml":  "rules:\n- name: never\n  match: (a)-[e]->(b)\n  within: 1h\n  where: e.amount > 9 && e.amount < 5\n",
		"broken.yaml": "rules:\n- {name: one, match: (a)-->, within: 1h}\n- {name: two, match: (a)-->(b), within: soon}\n",
		"weir.yaml":   "rules: broken.yaml\nkafka: {topik: edges}\n",
		"filter.yaml": "rules: broken.yaml\nmapping: {filter: 'status = 1'}\n",
		"header.yaml": `rules: [{name: header, match: "(a)-[e]->(b)", within: 1h, where: 'e["kafka.header.device"] == "x"'}]`,
		"mapped.yaml": "mapping: {attributes: {amounts: Paid}}\n",
		"model.yaml":  "models: {risk: risk.txt}\n",
		"risk.txt":    "tree\nversion=v4\nnum_class=1\nnum_tree_per_iteration=1\nmax_feature_idx=0\nobjective=regression\nfeature_names=amnt\n\nTree=0\nnum_leaves=1\nnum_cat=0\nleaf_value=1\n\nend of trees\n",
		"bare.yaml":   "kafka: {topic: payments}\n",
	})
	for args, want := range map[string]struct {
		code  int
		texts []string
	}{
		"good.yaml":                    {0, []string{"ok: 1 rule in 1 file, 0 warnings"}},
		"good.yaml --rules never.yaml": {0, []string{"never.yaml:5:", "warning: ", "cannot match", "ok: 2 rules in 2 files, 1 warning"}},
		"never.yaml -c mapped.yaml":    {0, []string{`never reads "amount", and the mapping has "amounts"`, "2 warnings"}},
		"model.yaml":                   {1, []string{`unknown feature "amnt"`}},
		"never.yaml --strict":          {1, []string{"cannot match", "--strict"}},
		"--config weir.yaml":           {1, []string{"weir.yaml:2:9", "broken.yaml:2:", "broken.yaml:3:"}},
		"--config filter.yaml":         {1, []string{"status = 1", "broken.yaml:2:"}},
		"header.yaml":                  {1, []string{"kafka.header.device", "kafka.headers.NAME"}},
		"--config bare.yaml":           {0, []string{"needs --rules"}},
		"--config absent.yaml":         {1, []string{"absent.yaml"}},
		"absent.yaml":                  {1, []string{"absent.yaml"}},
		"":                             {2, []string{"nothing to check"}},
	} {
		res := execute(t, "", strings.Fields("check "+args)...)
		for _, text := range want.texts {
			if res.code != want.code || !strings.Contains(res.stderr+res.stdout, text) {
				t.Errorf("weir check %s = %+v, want exit %d and %q", args, res, want.code, text)
			}
		}
	}
}

func TestCheckListsHashesAndDisabledRules(t *testing.T) {
	rules := scanFile(t, "rules.yaml", "rules:\n- {name: off, enabled: false, match: (a)-->(b), within: 1h}\n- {name: on, tags: [aml], match: (a)-->(b), within: 1h}\n")
	want := regexp.MustCompile(`^[0-9a-f]{12}  on \[aml\]\n[0-9a-f]{12}  off \(disabled\)\nok: 1 rule in 1 file, 0 warnings; 1 rule disabled\n$`)
	if res := execute(t, "", "check", "-v", rules); !want.MatchString(res.stdout) {
		t.Errorf("got %+v", res)
	}
}
