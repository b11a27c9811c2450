name: Leaderboard

on:
  push:
    branches: [main]
  workflow_dispatch:

permissions: {}

# One run at a time, each from the tip of main: an older ranking never replaces a newer one.
concurrency:
  group: leaderboard
  cancel-in-progress: false

jobs:
  rebuild:
    name: Rebuild and commit
    runs-on: ubuntu-latest
    timeout-minutes: 15
    permissions:
      contents: write # To push leaderboard/.
    steps:
      - uses: actions/checkout@de0fac2e4500dabe0009e67214ff5f5447ce83dd # v6.0.2
        with:
          ref: main
          fetch-depth: 0
          persist-credentials: true
      - uses: actions/setup-python@a309ff8b426b58ec0e2a45f0f869d46889d02405 # v6.2.0
        with:
          python-version: "3.12"
      - run: pip install ".[data]"
      - name: Keep the retail data sets between runs
        uses: actions/cache@cdf6c1fa76f9f475f3d7449005a359c84ca0f306 # v5.0.3
        with:
          path: ~/.cache/invbench
          key: data-${{ hashFiles('invbench/_datasets/**/*.py') }}
      - name: Rebuild, commit and push
        run: invbench leaderboard publish
        env:
          GIT_AUTHOR_NAME: github-actions[bot]
          GIT_AUTHOR_EMAIL: 41898282+github-actions[bot]@users.noreply.github.com
          GIT_COMMITTER_NAME: github-actions[bot]
          GIT_COMMITTER_EMAIL: 41898282+github-actions[bot]@users.noreply.github.com
      - uses: actions/upload-pages-artifact@fc324d3547104276b827a68afc52ff2a11cc49c9 # v5.0.0
        with:
          path: leaderboard

  deploy:
    name: Publish the page
    needs: rebuild
    runs-on: ubuntu-latest
    timeout-minutes: 15
    permissions:
      pages: write # To deploy.
      id-token: write # To prove to Pages where the deployment comes from.
    environment:
      name: github-pages
      url: ${{ steps.deployment.outputs.page_url }}
    steps:
      - id: deployment
        uses: actions/deploy-pages@cd2ce8fcbc39b97be8ca5fce6e763baed58fa128 # v5.0.0
