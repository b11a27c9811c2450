name: Submission

# Never pull_request_target: this job reads strangers' files, so it gets no secrets and cannot write.
on: pull_request

permissions: {}

concurrency:
  group: submission-${{ github.event.pull_request.number }}
  cancel-in-progress: true

jobs:
  review:
    name: Review entries
    runs-on: ubuntu-latest
    timeout-minutes: 10
    permissions:
      contents: read
    env:
      PROPOSAL: ${{ github.event.pull_request.head.sha }}
    steps:
      # Only the base branch is ever on disk. The pull request stays inside git, as data.
      - uses: actions/checkout@de0fac2e4500dabe0009e67214ff5f5447ce83dd # v6.0.2
        with:
          ref: ${{ github.base_ref }}
          fetch-depth: 0
          persist-credentials: true # For the fetch, in a private repository. It can only read.
      - run: git fetch --no-tags origin "$PROPOSAL"
      - uses: actions/setup-python@a309ff8b426b58ec0e2a45f0f869d46889d02405 # v6.2.0
        with:
          python-version: "3.12"
      - run: pip install ".[data]"
      - name: Restore the retail data sets
        uses: actions/cache/restore@cdf6c1fa76f9f475f3d7449005a359c84ca0f306 # v5.0.3
        with:
          path: ~/.cache/invbench
          key: data-${{ hashFiles('invbench/_datasets/**/*.py') }}
      - name: Score the changed entries
        shell: bash
        run: invbench leaderboard review HEAD "$PROPOSAL" | tee -a "$GITHUB_STEP_SUMMARY"
